import { describeProblem, type Problem } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { compilePolicy, type CompiledPolicy } from '../policy/compile.ts';
import type { Spec, Stored } from '../policy/model.ts';
import { compileValidity } from '../policy/validity.ts';
import { conditionWarnings } from './conditions.ts';
import { duplicateIdWarnings } from './duplicate-id.ts';
import { policyListWarnings, roleWarnings } from './lists.ts';
import { anonymousCallers } from './mapping/anonymous.ts';
import { unencodedNames, unservedBodies } from './mapping/body-routes.ts';
import type { MappingDescription } from './mapping/description.ts';
import { proxyCallHeaders } from './mapping/forward-auth.ts';
import { pathsInActions } from './mapping/paths-in-actions.ts';
import { configuredPrefixes, replacedPrincipal, type MembersOf } from './mapping/subjects.ts';
import { mirroredHeaderWarnings, toolsWithPostWarnings } from './mcp.ts';
import { nameWildcardWarnings } from './name-wildcards.ts';
import { neverMatching } from './never/never-matches.ts';
import { readPolicy, type Reading } from './reading.ts';
import type { RelatedWarnings } from './related/related-warnings.ts';
import type { Warning } from './rule.ts';
import { emptyValidityWarnings, expiredDenyWarnings } from './validity.ts';
import { groupingWarnings } from './when.ts';

/** An object, which need not be stored yet. */
type Placed = Stored | Pick<Stored, 'namespace' | 'spec'>;

/** What the caller knows beyond the object. Each part adds the warnings that depend on it. */
export interface Surroundings {
  readonly mapping?: MappingDescription | undefined;
  readonly membersOf?: MembersOf;
  readonly now?: number;
  /** The objects with the same id. */
  readonly namesakes?: readonly Stored[];
  readonly related?: RelatedWarnings;
}

/** Paths start at the spec: `resources[0]`. */
export interface Findings {
  readonly errors: readonly Problem[];
  readonly warnings: readonly Warning[];
}

/** All of an object's warnings. A caller that has the policy compiled passes that along. */
export function* warningsOn(object: Placed, surroundings: Surroundings, known?: CompiledPolicy): Steps<Warning[]> {
  const { namespace, spec } = object;
  const { mapping, membersOf, now, namesakes, related } = surroundings;
  let found: Warning[] = [];
  const add = (more: readonly Warning[]): void => {
    if (more.length > 0) found = found.concat(more);
  };
  if (spec.kind === 'AccessRole') add(yield* roleWarnings(spec));
  else {
    const compiled = known ?? (yield* compilePolicy(spec, mapping?.naming.path.lowercase));
    const policy = readPolicy(namespace, spec, compiled, mapping);
    add(yield* policyListWarnings(spec, compiled));
    add(conditionWarnings(spec, compiled));
    add(yield* neverMatching(policy));
    add(nameWildcardWarnings(spec));
    add(groupingWarnings(policy));
    add(mirroredHeaderWarnings(policy));
    add(toolsWithPostWarnings(policy));
    if (mapping && mayNotSuit(policy, mapping)) add(yield* mappingWarnings(policy, mapping, membersOf));
  }
  add(emptyValidityWarnings(spec));
  if (now !== undefined) add(expiredDenyWarnings(spec, now));
  if (namesakes && 'key' in object) add(duplicateIdWarnings(object, namesakes));
  if (related && 'key' in object) add(yield* related.warningsOn(object));
  // Two rules may come to the same words.
  return found.length < 2 ? found : [...new Map(found.map((warning) => [describeProblem(warning), warning])).values()];
}

/** Most policies are allows that suit any mapping. */
function mayNotSuit({ spec, mentions, when }: Reading, { anonymous }: MappingDescription): boolean {
  return (
    spec.effect === 'deny' ||
    anonymous !== undefined ||
    mentions.length > 0 ||
    when !== undefined ||
    spec.actions.some((action) => action.includes('/') || action === 'connect')
  );
}

function* mappingWarnings(policy: Reading, mapping: MappingDescription, membersOf?: MembersOf): Steps<Warning[]> {
  const found = [
    ...(yield* anonymousCallers(policy, mapping)),
    ...configuredPrefixes(policy, mapping),
    ...replacedPrincipal(policy, mapping, membersOf),
    ...(yield* pathsInActions(policy)),
    ...proxyCallHeaders(policy, mapping),
    ...unservedBodies(policy),
    ...unencodedNames(policy),
  ];
  return found.map((warning) => ({ ...warning, isDueToConfig: true }));
}

/** The warnings that a part of the policy, or all of it, can never match. */
export function* neverMatchWarnings(object: Placed, mapping?: MappingDescription): Steps<Warning[]> {
  return (yield* warningsOn(object, { mapping })).filter(({ neverMatches }) => neverMatches);
}

/** The one validator. Whatever takes an object, from a REST write to `ketogate validate`, asks here. */
export function* findingsOn(object: Placed, surroundings: Surroundings): Steps<Findings> {
  const { spec } = object;
  const lowercasesPaths = surroundings.mapping?.naming.path.lowercase;
  const compiled = spec.kind === 'AccessPolicy' ? yield* compilePolicy(spec, lowercasesPaths) : undefined;
  const { errors } = compiled ?? compileValidity(spec);
  return { errors, warnings: yield* warningsOn(object, surroundings, compiled) };
}

/** For a spec whose namespace and config are not known. */
export function validate(spec: Spec): Steps<Findings> {
  return findingsOn({ namespace: '', spec }, {});
}
