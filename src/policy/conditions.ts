import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { quote, type Parsed } from '../input/problem.ts';
import { parseShape } from '../input/shape.ts';
import { digitsOf, parseAddress, parseRange, workToParse, type Address } from '../net/address.ts';
import { workToCompare, type Budget } from '../pacing/budget.ts';
import type { Check, Context } from './check.ts';
import { unreadable, type Unreadable } from '../input/unreadable.ts';
import { claimAsBoolean, isClaim } from './claims.ts';
import { hasText } from '../patterns/linear-text.ts';
import type { Condition } from './model.ts';
import { checkLength } from '../patterns/list.ts';
import { parseSearch } from '../patterns/regex.ts';
import { PatternError } from '../patterns/terms.ts';
import type { Truth } from './truth.ts';

export type ConditionTest = (check: Check, budget: Budget) => Truth;

/** The test of an invalid condition. */
export const neverJudged: ConditionTest = () => 'unknown';

export interface CompiledCondition {
  readonly condition: Condition;
  readonly test: ConditionTest;
  /** Where it has them, the condition can hold only if one of its type's `sortTexts` starts with one of these. */
  readonly prefixes?: readonly string[] | undefined;
}

/** The context's value as the texts by which the index sorts conditions. With none, those conditions all fail. */
export type SortTexts = (context: Context, key: string, budget: Budget) => readonly (string | Unreadable)[];

interface ConditionType {
  /** The names of its options. */
  readonly options: readonly string[];
  readonly sortTexts: SortTexts | undefined;
  compile(condition: Condition): Parsed<CompiledCondition>;
}

function conditionType<Options>(
  schema: z.ZodType<Options> & { readonly shape: object },
  testFor: (options: Options, key: string) => ConditionTest,
  sorting?: { prefixFor: (options: Options) => string; sortTexts: SortTexts },
): ConditionType {
  return {
    options: Object.keys(schema.shape),
    sortTexts: sorting?.sortTexts,
    compile(condition) {
      const { key, options } = condition;
      const parsed = parseShape(schema, options, ['conditions', key, 'options']);
      if (!parsed.ok) return parsed;
      const prefixes = sorting && [sorting.prefixFor(parsed.value)];
      return { ok: true, value: { condition, test: testFor(parsed.value, key), prefixes } };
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
  return parseSearch(text);
});

function workToLookUp(key: string): number {
  return key.length >> 2;
}

const workOfItem = 2;

/** A test of the context's value under a key. `undefined` from `judge` means that it cannot tell. */
function onValue(
  key: string,
  judge: (value: unknown, check: Check, budget: Budget) => boolean | undefined,
): ConditionTest {
  return (check, budget) => {
    if (!budget.spend(workToLookUp(key))) return 'unknown';
    const value = check.context.value(key);
    if (value === undefined) return false;
    return value === unreadable ? 'unknown' : (judge(value, check, budget) ?? 'unknown');
  };
}

/**
 * A test of text. A claim that is a list passes if one of its items does, and any other type cannot be judged. In a
 * REST context, another type gives `forOtherTypes`, as it does in Keto.
 */
function onText(
  key: string,
  forOtherTypes: false | undefined,
  judge: (text: string, budget: Budget) => boolean,
): ConditionTest {
  return onValue(key, (value, { context }, budget) => {
    if (typeof value === 'string') return judge(value, budget) || (budget.exhausted ? undefined : false);
    if (!isClaim(context, key)) return forOtherTypes;
    if (!Array.isArray(value) || !budget.spend(value.length * workOfItem)) return undefined;
    if (value.some((item) => typeof item === 'string' && !budget.exhausted && judge(item, budget))) return true;
    return !budget.exhausted && value.every((item) => typeof item === 'string') ? false : undefined;
  });
}

/** `undefined` if the key is missing. */
function addressIn(context: Context, key: string, budget: Budget): Address | Unreadable | undefined {
  if (!budget.spend(workToLookUp(key))) return unreadable;
  const value = context.address(key);
  if (value === undefined) return undefined;
  return (
    (typeof value === 'string' && budget.spend(workToParse(value)) ? parseAddress(value) : undefined) ?? unreadable
  );
}

/** The start of a long text is enough to sort by. The line feed keeps `a` from being a prefix of `ab`. */
function sortable(text: string): string {
  return `${text.slice(0, 256)}\n`;
}

const sortableTexts: SortTexts = (context, key, budget) => {
  if (!budget.spend(workToLookUp(key))) return [unreadable];
  const value = context.value(key);
  if (typeof value === 'string') return [sortable(value)];
  if (value === undefined || (value !== unreadable && !isClaim(context, key))) return [];
  if (!Array.isArray(value) || !budget.spend(value.length * workOfItem)) return [unreadable];
  return value.map((item) => (typeof item === 'string' ? sortable(item) : unreadable));
};

/** Measuring comes before the budget is asked, so it is done once for each value. */
const sizes = new WeakMap<object, number>();

function sizeOf(value: object): number {
  const size = sizes.get(value) ?? JSON.stringify(value).length;
  sizes.set(value, size);
  return size;
}

function pairsAreEqual(value: unknown, _check: Check, budget: Budget): boolean | undefined {
  if (!Array.isArray(value) || !budget.spend(sizeOf(value) * 10)) return undefined;
  const pairs: unknown[][] = value.filter(Array.isArray);
  if (pairs.length < value.length) return undefined;
  return pairs.length > 0 && pairs.every((pair) => pair.length === 2 && isDeepStrictEqual(pair[0], pair[1]));
}

export const conditionTypes: ReadonlyMap<string, ConditionType> = new Map(
  Object.entries({
    CIDRCondition: conditionType(
      z.object({ cidr: range }),
      ({ cidr }, key) =>
        ({ context }, budget) => {
          const address = addressIn(context, key, budget);
          if (address === undefined) return false;
          return address === unreadable ? 'unknown' : cidr.contains(address);
        },
      {
        prefixFor: ({ cidr }) => cidr.digits,
        sortTexts(context, key, budget) {
          const address = addressIn(context, key, budget);
          return address === undefined ? [] : [address === unreadable ? address : digitsOf(address)];
        },
      },
    ),

    StringEqualCondition: conditionType(
      z.object({ equals: z.string() }),
      ({ equals }, key) => onText(key, false, (text, budget) => budget.spend(workToCompare(equals)) && text === equals),
      { prefixFor: ({ equals }) => sortable(equals), sortTexts: sortableTexts },
    ),

    StringMatchCondition: conditionType(z.object({ matches: expression }), ({ matches }, key) =>
      onText(key, undefined, (text, budget) => matches.matches(text, budget)),
    ),

    EqualsSubjectCondition: conditionType(z.object({}), (_, key) =>
      onValue(key, (value, { subject, context }, budget) => {
        if (typeof value !== 'string' && isClaim(context, key)) return undefined;
        return budget.spend(workToCompare(subject)) ? value === subject : undefined;
      }),
    ),

    StringPairsEqualCondition: conditionType(z.object({}), (_, key) => onValue(key, pairsAreEqual)),

    BooleanCondition: conditionType(z.object({ value: z.boolean() }), (options, key) =>
      onValue(key, (value, { context }) => {
        if (!isClaim(context, key)) return value === options.value;
        const claim = claimAsBoolean(value);
        return claim === undefined ? undefined : claim === options.value;
      }),
    ),

    // Strict, since its options have defaults: with a misspelt `value` it would hold for every resource.
    ResourceContainsCondition: conditionType(
      z.strictObject({ value: z.string().default(''), delimiter: z.string().default('') }),
      ({ value, delimiter }) =>
        ({ resource }, budget) => {
          if (!budget.spend(10 + resource.length + value.length + 4 * delimiter.length)) return 'unknown';
          return hasText(delimiter + resource + delimiter, delimiter + value + delimiter);
        },
    ),
  }),
);
