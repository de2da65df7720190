import type { Problem } from '../../../input/problem.ts';
import type { Steps } from '../../../pacing/steps.ts';
import type { Stored } from '../../model.ts';
import { anonymousCallers } from './anonymous.ts';
import { capitals } from './capitals.ts';
import type { MappingDescription } from './description.ts';
import { proxyCallHeaders } from './forward-auth.ts';
import { pathsInActions } from './paths-in-actions.ts';
import type { MappingRule, PlacedPolicy } from './rule.ts';
import { configuredPrefixes, replacedPrincipal } from './subjects.ts';

const rules: readonly MappingRule[] = [
  anonymousCallers,
  configuredPrefixes,
  replacedPrincipal,
  pathsInActions,
  capitals,
  proxyCallHeaders,
];

/** The warnings that depend on the config. Without `membersOf`, roles are not looked into. */
export function* mappingWarnings(
  { namespace, spec }: Pick<Stored, 'namespace' | 'spec'>,
  mapping: MappingDescription,
  membersOf: PlacedPolicy['membersOf'] = () => [],
): Steps<Problem[]> {
  if (spec.kind !== 'AccessPolicy') return [];
  let warnings: Problem[] = [];
  for (const rule of rules) warnings = warnings.concat(yield* rule({ namespace, spec, membersOf }, mapping));
  return warnings;
}
