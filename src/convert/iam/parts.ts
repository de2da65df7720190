import { limits } from '../../input/limits.ts';
import { allOf, always, not, type Cel } from '../cel.ts';
import type { Draft } from '../draft.ts';
import { anyText, type Pattern } from '../pattern.ts';
import { isDivisible, testOf } from './comparisons.ts';
import { casesOf, type Spellings } from './conditions.ts';
import { hasVariable, matchesTexts } from './context.ts';
import type { Comparison, Statement, Value } from './statements.ts';
import { actionPattern, likePattern, resourcePatterns } from './wildcards.ts';

/** One of the policies that a statement becomes. The statement applies where any of them does. */
export type StatementPart = Pick<Draft, 'resources' | 'actions' | 'fields'>;

const everything = [[anyText]];

/** There are none where the statement can never apply. */
export function partsOf(statement: Statement, spellings: Spellings): StatementPart[] {
  const { effect, comparisons, actions: listed } = statement;
  const actions = listed.negated ? everything : listed.values.map(({ tokens }) => actionPattern(tokens));
  const ofAction = listed.negated ? notAction(statement) : always;
  const isSimple = effect === 'allow' || comparisons.length === 0;
  const cases = isSimple ? casesOf(comparisons, spellings) : undefined;
  return resourceGroups(statement).flatMap(({ resources, test }): StatementPart[] => {
    const ofRequest = allOf([ofAction, test]);
    if (cases && ofRequest === always)
      return cases.map((conditions) => ({ resources, actions, fields: { conditions } }));
    return whensFor(ofRequest, comparisons, statement).map((when) => ({ resources, actions, fields: { when } }));
  });
}

function notAction({ actions, effect }: Statement): Cel {
  const how = { negated: true, restricts: effect === 'allow', caseless: true };
  return not(matchesTexts('action', actions.values, ({ tokens }) => [likePattern(tokens)], how));
}

/** Each resource with a variable gets a policy of its own, whose pattern has a wildcard in the variable's place. */
function resourceGroups({ resources: { values, negated }, effect }: Statement): { resources: Pattern[]; test: Cel }[] {
  const restricts = negated !== (effect === 'deny');
  const resourcesOf = ({ tokens }: Value): Pattern[] => resourcePatterns(tokens, restricts);
  const matches = (texts: readonly Value[]): Cel =>
    matchesTexts('resource', texts, resourcesOf, { negated, restricts });
  if (negated) return [{ resources: everything, test: not(matches(values)) }];
  const fixed = values.filter((value) => !hasVariable(value)).flatMap(resourcesOf);
  return [
    ...(fixed.length > 0 ? [{ resources: fixed, test: always }] : []),
    ...values.filter(hasVariable).map((value) => ({ resources: resourcesOf(value), test: matches([value]) })),
  ];
}

/** One expression, or several where a list of values is too long for one. The validator refuses what stays too long. */
function whensFor(ofRequest: Cel, comparisons: readonly Comparison[], statement: Statement): string[] {
  const tests = comparisons.map((comparison) => testOf(comparison, statement.effect));
  const { text } = allOf([ofRequest, ...tests]);
  if (text.length <= limits.whenLength) return [text];
  const lengths = tests.map((test) => test.text.length);
  const at = lengths.indexOf(Math.max(...lengths));
  const longest = comparisons[at];
  if (!longest || !isDivisible(longest)) return [text];
  const half = longest.values.length >> 1;
  return [longest.values.slice(0, half), longest.values.slice(half)].flatMap((values) =>
    whensFor(ofRequest, comparisons.with(at, { ...longest, values }), statement),
  );
}
