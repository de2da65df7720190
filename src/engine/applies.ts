import type { Budget } from '../pacing/budget.ts';
import type { Check } from '../policy/check.ts';
import type { PolicyExtras } from '../policy/compile.ts';
import { matches } from '../patterns/list.ts';
import { isTarget } from '../policy/targets.ts';
import { holdsFor } from '../policy/truth.ts';
import { phaseAt } from '../policy/validity.ts';
import type { FailedPart } from './decision.ts';
import type { Candidate, PolicyTraits } from './entry.ts';
import type { Membership } from './membership.ts';
import { evaluateWhen } from './when.ts';

/** What a policy is matched against. */
export interface MatchInput {
  readonly check: Check;
  readonly membership: Membership;
  readonly budget: Budget;
  readonly rootNamespace: string;
}

const workOfCondition = 20;

/** What keeps a policy from applying. `lists` stands for its flavor, subjects, resources and actions. */
export type Obstacle = 'lists' | FailedPart;

/** `undefined` where the policy applies. This is the form that decisions take, and a test holds it to the policy's formula. */
export function obstacleTo(policy: Candidate, input: MatchInput): Obstacle | undefined {
  const { check, budget } = input;
  const listsMatch =
    isSeen(policy, input) &&
    matches(policy.actions, check.action, budget) &&
    matches(policy.resources, check.resource, budget) &&
    matchesSubject(policy, input);
  if (!listsMatch) return 'lists';
  return obstacleInConditions(policy, input) ?? (policy.extras && obstacleInExtras(policy, policy.extras, input));
}

/** Keto's routes see one flavor. But a team must not get past a root deny by choosing another. */
export function isSeen(
  { object, flavor, effect }: PolicyTraits,
  { check, rootNamespace }: { check: Pick<Check, 'namespace' | 'flavor' | 'spelling'>; rootNamespace: string },
): boolean {
  if ((check.spelling?.flavor ?? flavor) !== flavor) return false;
  if ((check.flavor ?? flavor) === flavor) return true;
  return effect === 'deny' && object.namespace === rootNamespace && check.namespace !== rootNamespace;
}

function matchesSubject(policy: Candidate, { check, membership, budget }: MatchInput): boolean {
  if (check.isAnonymous && policy.effect === 'allow' && !policy.isPublic) return false;
  return membership.match(policy, budget) !== undefined;
}

/** The policy's `targets` are among them. */
function obstacleInConditions({ effect, conditions }: Candidate, { check, budget }: MatchInput): Obstacle | undefined {
  for (const condition of conditions) {
    if (!budget.spend(workOfCondition) || !holdsFor(effect, condition.test(check, budget)))
      return isTarget(condition) ? 'targets' : 'conditions';
  }
  return undefined;
}

function obstacleInExtras(
  policy: Candidate,
  { withoutRequest, validity, when }: PolicyExtras,
  input: MatchInput,
): Obstacle | undefined {
  const { check, budget } = input;
  if (withoutRequest && !check.context.request && !check.context.isRoute) {
    const { actions, resources } = withoutRequest;
    if (!actions.matches(check.action, budget) || !resources.matches(check.resource, budget)) return 'lists';
  }
  if (phaseAt(validity, check.time) !== 'Valid') return 'time';
  const result = when ? evaluateWhen(when, policy, input) : true;
  return holdsFor(policy.effect, typeof result === 'boolean' ? result : 'unknown') ? undefined : 'when';
}
