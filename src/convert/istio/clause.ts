import { limits } from '../../input/limits.ts';
import type { Effect, PatternField } from '../../policy/model.ts';
import { allOf, always, not, type Cel } from '../cel.ts';
import { anyText, type Pattern } from '../pattern.ts';
import type { AttributeScope } from './attribute.ts';
import { port } from './attributes.ts';
import { isPrefix, keepsFinalSlash, path } from './paths.ts';
import type { IstioRequirement } from './requirements.ts';

export interface ClauseOptions extends Omit<AttributeScope, 'restricts'> {
  readonly effect: Effect;
  /** The mesh has tokens, so a workload's subject may be the user whose token it sends. */
  readonly hasTokens: boolean;
  /** Whether Istio would have verified the request's token there. */
  readonly isTrusted: Cel;
}

/** The parts of one policy. Without subjects it is public. */
export interface ValueMatch extends Readonly<Record<PatternField, readonly Pattern[]>> {
  readonly ports: number[] | undefined;
  readonly when: Cel;
}

type Lists = Partial<Record<PatternField, readonly Pattern[]>>;

const everything = [[anyText]];
/** Leaves room for a test of the destination. */
const longestWhen = limits.whenLength - 200;

/** One match, or several where a list is too long for one `when`. */
export function matchesFor(clause: readonly IstioRequirement[], options: ClauseOptions): ValueMatch[] {
  const { match, inWhen } = translate(clause, options);
  if (match.when.text.length <= longestWhen) return [match];
  const lengthOf = (one: IstioRequirement): number => testOf(one, options).text.length;
  const [longest] = inWhen.toSorted((one, other) => lengthOf(other) - lengthOf(one));
  // Half of a negated list would match more. The validator refuses what stays too long.
  if (!longest || longest.negated || longest.values.length === 1) return [match];
  const half = longest.values.length >> 1;
  return [longest.values.slice(0, half), longest.values.slice(half)].flatMap((values) =>
    matchesFor(
      clause.map((one) => (one === longest ? { ...one, values } : one)),
      options,
    ),
  );
}

function translate(
  clause: readonly IstioRequirement[],
  options: ClauseOptions,
): { match: ValueMatch; inWhen: IstioRequirement[] } {
  const isDeny = options.effect === 'deny';
  // A token must not help a workload past a deny, or cost it an allow.
  const lists: Lists = isDeny || options.hasTokens ? { subjects: everything } : {};
  // `targets` cannot hold port 0.
  const onPort = clause.find(
    ({ attribute, negated, values }) => attribute === port && !negated && values.every(Number),
  );
  const inWhen = clause.filter((requirement) => requirement !== onPort && !movesInto(lists, requirement, options));

  const tests = inWhen.map((requirement) => testOf(requirement, options));
  if (isDeny && clause.some(dependsOnFinalSlash)) tests.push(keepsFinalSlash);
  // Istio lets a caller without an identity in, unless the rule asks for one.
  const isPublic = !isDeny && !clause.some(({ attribute, negated }) => attribute.identity && !negated);
  const { subjects = everything, resources = everything, actions = everything } = lists;
  const ports = onPort && [...new Set(onPort.values.map(Number))];
  return { match: { subjects: isPublic ? [] : subjects, resources, actions, ports, when: allOf(tests) }, inWhen };
}

/** Fills one of the lists, if that is still free and can say the same. */
function movesInto(lists: Lists, requirement: IstioRequirement, options: ClauseOptions): boolean {
  const { plain } = requirement.attribute;
  if (!plain || requirement.negated || lists[plain.field]) return false;
  const patterns = plain.patterns(requirement.values, scopeOf(requirement, options));
  if (patterns) lists[plain.field] = patterns;
  return patterns !== undefined;
}

function dependsOnFinalSlash({ attribute, negated, values }: IstioRequirement): boolean {
  return attribute === path && (negated || !values.every(isPrefix));
}

function scopeOf({ negated }: IstioRequirement, options: ClauseOptions): AttributeScope {
  return { ...options, restricts: negated !== (options.effect === 'deny') };
}

function testOf(requirement: IstioRequirement, options: ClauseOptions): Cel {
  const { attribute, values } = requirement;
  const scope = scopeOf(requirement, options);
  // Our sources verify the tokens of the whole mesh. Any of them can count against the caller, but not for it.
  const needsTrust = attribute.identity === 'token' && !scope.restricts;
  const test = allOf([needsTrust ? options.isTrusted : always, attribute.test(values, scope)]);
  return requirement.negated ? not(test) : test;
}
