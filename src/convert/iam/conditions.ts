import { Budget } from '../../pacing/budget.ts';
import { contextOf } from '../../policy/check.ts';
import { conditionTypes } from '../../policy/conditions.ts';
import { limits } from '../../input/limits.ts';
import type { Condition } from '../../policy/model.ts';
import { isText, wholeMatches, type Pattern } from '../pattern.ts';
import { rangeOf } from '../range.ts';
import { hasVariable } from './context.ts';
import { booleanOf } from './operators.ts';
import type { Comparison, Statement, Value } from './statements.ts';
import { arnPattern, exactPattern, likePattern } from './wildcards.ts';

// An allow's simple comparisons become `conditions`, which every store takes and the index sorts by. Their keys are
// case-sensitive, so a deny cannot use them.

/** For each key in lower case, the ways in which the input writes it. */
export type Spellings = ReadonlyMap<string, ReadonlySet<string>>;

/** A condition that is not yet on a key. */
type Test = Omit<Condition, 'key'>;

const mostCases = 1000;

const equalTo = (equals: string): Test => ({ type: 'StringEqualCondition', options: { equals } });
const textOf = ({ tokens }: Value): string => exactPattern(tokens).filter(isText).join('');

function matching(patterns: readonly Pattern[], caseless = false): Test[] {
  return wholeMatches(patterns, caseless).map((matches) => ({ type: 'StringMatchCondition', options: { matches } }));
}

const arnLike = (values: readonly Value[]): Test[] =>
  matching(values.map(({ tokens }) => arnPattern(tokens)).filter((pattern) => pattern !== undefined));

/** Each gives tests of which any one has to hold. */
const simpleOperators = new Map(
  Object.entries<(values: readonly Value[]) => Test[]>({
    StringEquals: (values) =>
      values.length === 1 ? values.map(textOf).map(equalTo) : matching(values.map((value) => [textOf(value)])),
    StringEqualsIgnoreCase: (values) =>
      matching(
        values.map((value) => [textOf(value)]),
        true,
      ),
    StringLike: (values) => matching(values.map(({ tokens }) => likePattern(tokens))),
    ArnEquals: arnLike,
    ArnLike: arnLike,
    // A context from JSON holds booleans, and one from headers or flags holds their text.
    Bool: (values) =>
      [...new Set(values.flatMap(({ text }) => booleanOf(text) ?? []))].flatMap((text) => [
        { type: 'BooleanCondition', options: { value: text === 'true' } },
        equalTo(text),
      ]),
    IpAddress: (values) =>
      [...new Set(values.map(({ text }) => rangeOf(text)))].map((cidr) => ({
        type: 'CIDRCondition',
        options: { cidr },
      })),
  }),
);

export function spellingsIn(statements: readonly Statement[]): Spellings {
  const spellings = new Map<string, Set<string>>();
  for (const { key } of statements.flatMap(({ comparisons }) => comparisons)) {
    spellings.set(key.toLowerCase(), (spellings.get(key.toLowerCase()) ?? new Set<string>()).add(key));
  }
  return spellings;
}

/**
 * IAM wants every key to hold and any of its values; a policy has one condition for each key. So there is a case for
 * each way to choose a value and a spelling. `undefined` where it takes a `when`.
 */
export function casesOf(comparisons: readonly Comparison[], spellings: Spellings): Condition[][] | undefined {
  const names = new Set(comparisons.map(({ key }) => key.toLowerCase()));
  if (names.size > limits.conditionsInPolicy) return undefined;
  const choices: Condition[][] = [];
  for (const name of names) {
    const tests = testsFor(comparisons.filter(({ key }) => key.toLowerCase() === name));
    if (!tests) return undefined;
    choices.push([...(spellings.get(name) ?? [])].flatMap((key) => tests.map((test) => ({ key, ...test }))));
  }
  if (choices.some(({ length }) => length === 0)) return [];
  if (choices.reduce((product, { length }) => product * length, 1) > mostCases) return undefined;
  const combine = (cases: Condition[][], choice: Condition[]): Condition[][] =>
    cases.flatMap((chosen) => choice.map((condition) => [...chosen, condition]));
  return choices.reduce(combine, [[]]);
}

/** The tests of which one has to hold for all these comparisons of one key to hold. */
function testsFor(comparisons: readonly Comparison[]): Test[] | undefined {
  const required = comparisons.map(testsOf);
  if (!required.every((tests) => tests !== undefined)) return undefined;
  if (required.length === 1) return required.flat();

  // RE2 cannot intersect two patterns, but of a list of texts we can keep those that pass the other comparisons.
  const listed = comparisons.find(({ operator }) => operator === 'StringEquals');
  if (!listed) return undefined;
  const others = required.filter((_, at) => comparisons[at] !== listed);
  const outcomes = listed.values.map((value) => others.map((tests) => holdsFor(tests, textOf(value))));
  if (outcomes.flat().includes(undefined)) return undefined;
  const values = listed.values.filter((_, at) => outcomes[at]?.every(Boolean));
  return values.length > 0 ? testsOf({ ...listed, values }) : [];
}

function testsOf({ operator, values }: Comparison): Test[] | undefined {
  return values.some(hasVariable) ? undefined : simpleOperators.get(operator)?.(values);
}

/** Whether one of the tests holds for a text, as the engine would say. `undefined` if one is past a limit. */
function holdsFor(tests: readonly Test[], text: string): boolean | undefined {
  const check = { namespace: '', subject: '', resource: '', action: '', time: 0, context: contextOf({ key: text }) };
  const outcomes = tests.map((test) => {
    const compiled = conditionTypes.get(test.type)?.compile({ key: 'key', ...test });
    return compiled?.ok ? compiled.value.test(check, new Budget(Infinity)) : undefined;
  });
  return outcomes.includes(undefined) ? undefined : outcomes.includes(true);
}
