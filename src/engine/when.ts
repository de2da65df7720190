import type { Budget } from '../pacing/budget.ts';
import { variablesOf, type Check } from '../policy/check.ts';
import { holdsFor } from '../policy/truth.ts';
import type { CompiledWhen, WhenFailure } from '../cel/compile.ts';
import { tooCostly } from '../cel/failure.ts';
import type { PolicyTraits, RoleEntry } from './entry.ts';
import { grants, type Membership } from './membership.ts';

interface WhenInput {
  readonly check: Check;
  readonly membership: Membership;
  readonly budget: Budget;
}

const none: readonly never[] = [];
const workOfName = 2;

/** Of the results for each of `roleLists`, the one that is worst for the caller. */
export function evaluateWhen(when: CompiledWhen, policy: PolicyTraits, input: WhenInput): boolean | WhenFailure {
  const { check, budget } = input;
  if (!when.reads.has('roles')) return when.evaluate(variablesOf(check, none), budget);
  let result: boolean | WhenFailure = tooCostly;
  for (const roles of roleLists(when, policy, input)) {
    result = when.evaluate(variablesOf(check, roles), budget);
    const holds = holdsFor(policy.effect, typeof result === 'boolean' ? result : 'unknown');
    if (holds === (policy.effect === 'deny')) break;
  }
  return budget.exhausted ? tooCostly : result;
}

/**
 * Each value of `roles` that a `when` is tried with. A role that has expired or is invalid must not widen access,
 * whether the expression asks for it or for its absence. So there is a list for each subset of such roles.
 */
export function* roleLists(
  when: CompiledWhen,
  policy: PolicyTraits,
  { check, membership, budget }: WhenInput,
): Generator<readonly string[], void, void> {
  const { groups } = membership;
  const all = when.reads.has('roles') ? membership.rolesSeenBy(policy, budget) : none;
  const seen = all.filter(({ id }) => when.rolesAsked?.has(id) ?? true);
  const lapsed = seen.filter((role) => !grants(role, check.time));
  const work = groups.length + seen.length * workOfName * (1 + lapsed.length);
  for (let subset = 0; subset < 2 ** lapsed.length && budget.spend(work); subset++) {
    const counts = (role: RoleEntry): boolean => !lapsed.includes(role) || hasBit(subset, lapsed.indexOf(role));
    yield groups.concat(seen.filter(counts).map(({ id }) => id));
  }
}

function hasBit(number: number, place: number): boolean {
  return Math.floor(number / 2 ** place) % 2 === 1;
}
