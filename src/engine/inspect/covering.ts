import type { Steps } from '../../pacing/steps.ts';
import type { Budget } from '../../policy/budget.ts';
import type { Check } from '../../policy/check.ts';
import { holdsFor } from '../../policy/conditions.ts';
import type { Allowance } from './allowance.ts';
import { withoutContext } from './trace-condition.ts';
import type { Compiled, View } from './view.ts';

/** A policy that is enforced and matches a resource and an action, whoever its subjects are. */
export interface Covering {
  readonly policy: Compiled;
  /** One of its conditions looks at the context. */
  readonly conditional: boolean;
}

export function* coveringPolicies(view: View, check: Check, allowance: Allowance): Steps<Covering[]> {
  const covering: Covering[] = [];
  for (const policy of view.policies()) {
    const found = allowance.attempt((budget) => cover(policy, check, budget));
    if (allowance.exhausted) break;
    if (found) covering.push(found);
    yield;
  }
  return covering;
}

function cover(policy: Compiled, check: Check, budget: Budget): Covering | undefined {
  const { effect, dryRun } = policy.object.spec;
  if (dryRun || policy.grantsNothing) return undefined;
  if (!policy.actions.matches(check.action, budget) || !policy.resources.matches(check.resource, budget))
    return undefined;
  const outcomes = policy.conditions.map((condition) => withoutContext(condition, check, budget));
  if (outcomes.some((outcome) => outcome !== 'depends' && !holdsFor(effect, outcome))) return undefined;
  return { policy, conditional: outcomes.includes('depends') };
}
