import type { Problem } from '../../input/problem.ts';
import type { PolicySpec } from '../model.ts';
import { conditionWarnings } from './conditions.ts';
import { nameWildcardWarnings } from './name-wildcards.ts';
import { emptyValidityWarnings } from './validity.ts';
import { groupingWarnings } from './when.ts';

/**
 * Rules that need the whole policy. Those for one pattern are in `lists.ts`, those for several objects in `related`, and
 * those that need the config in `mapping`.
 */
const policyRules: readonly ((spec: PolicySpec) => readonly Problem[])[] = [
  conditionWarnings,
  emptyValidityWarnings,
  nameWildcardWarnings,
  groupingWarnings,
];

export function policyWarnings(spec: PolicySpec): Problem[] {
  const warnings: Problem[] = [];
  for (const rule of policyRules) warnings.push(...rule(spec));
  return warnings;
}
