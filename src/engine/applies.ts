import type { Budget } from '../policy/budget.ts';
import { unknownContext, type Check } from '../policy/check.ts';
import type { PolicyExtras } from '../policy/compile.ts';
import { holdsFor } from '../policy/conditions.ts';
import { matches } from '../policy/patterns/list.ts';
import { phaseAt } from '../policy/validity.ts';
import type { Candidate } from './entry.ts';
import type { Membership } from './membership.ts';
import { evaluateWhen } from './when.ts';

/** What a policy is matched against. */
export interface MatchInput {
  readonly check: Check;
  readonly membership: Membership;
  readonly budget: Budget;
  readonly rootNamespace: string;
  /** Asks whether the policy could apply: what cannot be judged then holds on an allow too. */
  readonly isHypothetical?: boolean;
}

export const allParts = {
  flavor: true,
  validity: true,
  actions: true,
  resources: true,
  subjects: true,
  conditions: true,
  when: true,
};
export type PolicyPart = keyof typeof allParts;
export type PolicyParts = Readonly<Partial<Record<PolicyPart, boolean>>>;

const workOfCondition = 20;

/** Whether a policy applies to a check. Decisions ask about all its parts, explanations and look-ups about some. */
export function applies(policy: Candidate, input: MatchInput, parts: PolicyParts = allParts): boolean {
  const { check } = input;
  if (parts.flavor && !isSeen(policy, input)) return false;
  if (parts.actions && !matchesList(policy, 'actions', check.action, input)) return false;
  if (parts.resources && !matchesList(policy, 'resources', check.resource, input)) return false;
  if (parts.subjects && !matchesSubject(policy, input)) return false;
  if (parts.conditions && !conditionsHold(policy, input)) return false;
  return !policy.extras || extrasHold(policy, policy.extras, input, parts);
}

/** Keto's routes see one flavor. But a team must not get past a root deny by choosing another. */
function isSeen({ object, flavor, effect }: Candidate, { check, rootNamespace }: MatchInput): boolean {
  if ((check.spelling?.flavor ?? flavor) !== flavor) return false;
  if ((check.flavor ?? flavor) === flavor) return true;
  return effect === 'deny' && object.namespace === rootNamespace && check.namespace !== rootNamespace;
}

function matchesList(policy: Candidate, field: 'resources' | 'actions', value: string, input: MatchInput): boolean {
  const { check, budget } = input;
  if (!matches(field === 'resources' ? policy.resources : policy.actions, value, budget)) return false;
  const narrower = policy.extras?.withoutRequest;
  return !narrower || check.context.request !== undefined || narrower[field].matches(value, budget);
}

function matchesSubject(policy: Candidate, { check, membership, budget }: MatchInput): boolean {
  if (check.isAnonymous && policy.effect === 'allow' && !policy.isPublic) return false;
  return membership.match(policy, budget) !== undefined;
}

/** The policy's `targets` are among them. */
function conditionsHold({ effect, conditions }: Candidate, { check, budget, isHypothetical }: MatchInput): boolean {
  for (const { test } of conditions) {
    if (!budget.spend(workOfCondition)) return false;
    if (!holdsFor(isHypothetical ? 'deny' : effect, test(check, budget))) return false;
  }
  return true;
}

function extrasHold(
  policy: Candidate,
  { validity, when }: PolicyExtras,
  input: MatchInput,
  parts: PolicyParts,
): boolean {
  const { check, membership, budget, isHypothetical } = input;
  if (parts.validity && phaseAt(validity, check.time) !== 'Valid') return false;
  if (!parts.when || !when || isHypothetical) return true;
  if (check.context === unknownContext) return false;
  const result = evaluateWhen(when, policy, check, membership, budget);
  return typeof result === 'boolean' ? result : holdsFor(policy.effect, 'unjudgeable');
}
