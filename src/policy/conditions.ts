import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { quote, type Parsed } from '../input/problem.ts';
import { parseShape } from '../input/shape.ts';
import { parseAddress, parseRange } from './address.ts';
import type { Budget } from './budget.ts';
import type { Check } from './check.ts';
import type { Condition, Effect } from './model.ts';
import { checkLength } from './patterns/list.ts';
import { parseExpression, runExpression } from './patterns/re2.ts';
import { PatternError } from './patterns/terms.ts';

/** What cannot be judged never helps the caller: it fails on an allow and holds on a deny. */
export type Outcome = 'holds' | 'fails' | 'unjudgeable';

export function holdsFor(effect: Effect, outcome: Outcome): boolean {
  return outcome === 'holds' || (outcome === 'unjudgeable' && effect === 'deny');
}

export type Test = (check: Check, budget: Budget) => Outcome;

interface ConditionType {
  /** The names of its options. */
  readonly options: readonly string[];
  compile(condition: Condition): Parsed<Test>;
}

function conditionType<Options>(
  schema: z.ZodType<Options> & { readonly shape: object },
  testFor: (options: Options, key: string) => Test,
): ConditionType {
  return {
    options: Object.keys(schema.shape),
    compile({ key, options }) {
      const parsed = parseShape(schema, options, ['conditions', key, 'options']);
      return parsed.ok ? { ok: true, value: testFor(parsed.value, key) } : parsed;
    },
  };
}

/** A string option that is parsed further. */
function parsedBy<Value>(parse: (text: string) => Value): z.ZodType<Value, string> {
  return z.string().transform((text, context) => {
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      const help = error.help === undefined ? '' : `; ${error.help}`;
      context.addIssue(`${quote(text)} ${error.message}${help}`);
      return z.NEVER;
    }
  });
}

const range = parsedBy((cidr) => {
  const parsed = parseRange(cidr);
  if (!parsed)
    throw new PatternError('is not an address range', 'write it like "10.0.0.0/8", or "10.1.2.3/32" for one host');
  return parsed;
});

const expression = parsedBy((text) => {
  if (text === '') throw new PatternError('is empty', 'write "^" to match any string');
  checkLength(text);
  return parseExpression(text);
});

function outcomeOf(holds: boolean | undefined): Outcome {
  if (holds === undefined) return 'unjudgeable';
  return holds ? 'holds' : 'fails';
}

/** A test of the context's value under a key. `undefined` from `judge` means that it cannot tell. */
function onValue(key: string, judge: (value: unknown, check: Check, budget: Budget) => boolean | undefined): Test {
  return (check, budget) => {
    const value = check.context.value(key);
    return value === undefined ? 'fails' : outcomeOf(judge(value, check, budget));
  };
}

function pairsAreEqual(value: unknown, _check: Check, budget: Budget): boolean | undefined {
  if (!Array.isArray(value) || !budget.spend(JSON.stringify(value).length * 10)) return undefined;
  const pairs: unknown[][] = value.filter(Array.isArray);
  if (pairs.length < value.length) return undefined;
  return pairs.length > 0 && pairs.every((pair) => pair.length === 2 && isDeepStrictEqual(pair[0], pair[1]));
}

export const conditionTypes: ReadonlyMap<string, ConditionType> = new Map(
  Object.entries({
    CIDRCondition: conditionType(z.object({ cidr: range }), ({ cidr }, key) => ({ context }, budget) => {
      const value = context.address(key);
      if (value === undefined) return 'fails';
      const address = typeof value === 'string' && budget.spend(200) ? parseAddress(value) : undefined;
      return outcomeOf(address && cidr.contains(address));
    }),

    StringEqualCondition: conditionType(z.object({ equals: z.string() }), ({ equals }, key) =>
      onValue(key, (value, _, budget) => (budget.spend(equals.length >> 6) ? value === equals : undefined)),
    ),

    StringMatchCondition: conditionType(z.object({ matches: expression }), ({ matches }, key) =>
      onValue(key, (value, _, budget) =>
        typeof value === 'string' ? runExpression(matches, value, 'find', budget) : undefined,
      ),
    ),

    EqualsSubjectCondition: conditionType(z.object({}), (_, key) =>
      onValue(key, (value, { subject }) => value === subject),
    ),

    StringPairsEqualCondition: conditionType(z.object({}), (_, key) => onValue(key, pairsAreEqual)),

    BooleanCondition: conditionType(z.object({ value: z.boolean() }), (options, key) =>
      onValue(key, (value) => value === options.value),
    ),

    // Strict, since its options have defaults: with a misspelt `value` it would hold for every resource.
    ResourceContainsCondition: conditionType(
      z.strictObject({ value: z.string().default(''), delimiter: z.string().default('') }),
      ({ value, delimiter }) =>
        ({ resource }, budget) => {
          if (!budget.spend(10 + resource.length + value.length + 4 * delimiter.length)) return 'unjudgeable';
          return outcomeOf((delimiter + resource + delimiter).includes(delimiter + value + delimiter));
        },
    ),
  }),
);
