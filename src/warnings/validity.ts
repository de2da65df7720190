import type { Problem } from '../input/problem.ts';
import type { Spec } from '../policy/model.ts';
import { compileValidity, phaseAt } from '../policy/validity.ts';
import type { Warning } from './rule.ts';

export function emptyValidityWarnings(spec: Spec): Warning[] {
  const { validity } = compileValidity(spec);
  if (!validity || validity.notBefore < validity.expiresAt) return [];
  return [
    {
      path: ['expiresAt'],
      message: 'is not after notBefore, so this is never in force',
      help: 'swap or correct the two times',
      neverMatches: true,
    },
  ];
}

/** Only for denies: an allow is meant to run out, and one that does is noticed. The status says it for both. */
export function expiredDenyWarnings(spec: Spec, now: number): Problem[] {
  if (spec.kind !== 'AccessPolicy' || spec.effect !== 'deny') return [];
  if (phaseAt(compileValidity(spec).validity, now) !== 'Expired') return [];
  return [
    { path: ['expiresAt'], message: 'has passed, so this denies nothing', help: 'delete the policy, or move the time' },
  ];
}
