import type { Budget } from '../policy/budget.ts';
import type { Check } from '../policy/check.ts';
import { holdsFor } from '../policy/conditions.ts';
import type { CompiledWhen, WhenFailure } from '../policy/when/compile.ts';
import { tooCostly } from '../policy/when/failure.ts';
import type { Candidate, RoleEntry } from './entry.ts';
import { grants, type Membership } from './membership.ts';

const noClaims = {};
const none: readonly never[] = [];
const workOfName = 2;

/**
 * A role that has expired or is invalid must not widen access, whether the expression asks for it or for its absence.
 * So the expression is evaluated with each subset of such roles, and the result that is worst for the caller counts.
 */
export function evaluateWhen(
  when: CompiledWhen,
  policy: Candidate,
  check: Check,
  membership: Membership,
  budget: Budget,
): boolean | WhenFailure {
  const { subject, resource, action, context, time: now } = check;
  const { claims = noClaims, request } = context;
  const evaluate = (roles: readonly string[]): boolean | WhenFailure =>
    when.evaluate({ subject, resource, action, roles, claims, request, context, now }, budget);
  if (!when.reads.has('roles')) return evaluate(none);

  const { groups } = membership;
  const seen = membership.rolesSeenBy(policy, budget).filter(({ id }) => when.rolesAsked?.has(id) ?? true);
  const lapsed = seen.filter((role) => !grants(role, now));
  const isDeny = policy.effect === 'deny';
  for (let subset = 0; budget.spend(groups.length + seen.length * workOfName * (1 + lapsed.length)); subset++) {
    const counts = (role: RoleEntry): boolean => !lapsed.includes(role) || hasBit(subset, lapsed.indexOf(role));
    const result = evaluate(groups.concat(seen.filter(counts).map(({ id }) => id)));
    const holds = typeof result === 'boolean' ? result : holdsFor(policy.effect, 'unjudgeable');
    if (holds === isDeny || subset === 2 ** lapsed.length - 1) return result;
  }
  return tooCostly;
}

function hasBit(number: number, place: number): boolean {
  return Math.floor(number / 2 ** place) % 2 === 1;
}
