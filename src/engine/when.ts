import type { Budget } from '../policy/budget.ts';
import type { Check } from '../policy/check.ts';
import { holdsFor } from '../policy/conditions.ts';
import type { CompiledWhen, WhenFailure } from '../policy/when/compile.ts';
import type { Candidate, RoleEntry } from './entry.ts';
import { grants, type Membership } from './membership.ts';

const noClaims = {};
const none: readonly never[] = [];

/**
 * A role that has expired or is invalid must not widen access, whether the expression asks for it or for its absence.
 * So the expression is evaluated with and without such roles, and the result that is worse for the caller counts.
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

  const namesWith = (roles: readonly RoleEntry[]): string[] => membership.groups.concat(roles.map(({ id }) => id));
  const seen = membership.rolesSeenBy(policy, budget);
  const granting = seen.filter((role) => grants(role, now));
  budget.spend(membership.groups.length);
  const result = evaluate(namesWith(granting));
  const { effect } = policy;
  const holds = typeof result === 'boolean' ? result : holdsFor(effect, 'unjudgeable');
  const isSettled = granting.length === seen.length || holds === (effect === 'deny');
  return isSettled ? result : evaluate(namesWith(seen));
}
