import type { Steps } from '../pacing/steps.ts';
import type { Flavor } from '../policy/model.ts';
import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { serves } from '../engine/membership.ts';
import type { ScanBudget } from './scan-budget.ts';
import { workOfComparison } from './match.ts';
import type { View } from './view.ts';

/** Gives the id and the members of each visible role that the subjects of a visible policy match. */
export function* openRoles(
  view: View,
  policies: readonly PolicyEntry[],
  scanBudget: ScanBudget,
  offer: (name: string) => void,
): Steps {
  // Holding every role against every policy would be quadratic, so names that are written out are looked up.
  const namedIn = new Map<Flavor, Set<string>>();
  const withWildcards: PolicyEntry[] = [];
  for (const policy of policies) {
    yield;
    if (!view.shows(policy.object)) continue;
    const { flavor } = policy;
    const names = namedIn.get(flavor) ?? new Set();
    namedIn.set(flavor, names);
    for (const name of policy.subjects.literals) names.add(name);
    if (policy.subjects.wildcards.length > 0 && !policy.isPublic) withWildcards.push(policy);
  }

  for (const role of view.roles()) {
    yield;
    if (!view.shows(role.object)) continue;
    const isNamed = [...namedIn].some(([flavor, names]) => (role.flavor ?? flavor) === flavor && names.has(role.id));
    if (!isNamed && !(yield* isMatched(role, withWildcards, scanBudget, view.time))) continue;
    offer(role.id);
    for (const member of role.object.spec.members) {
      offer(member);
      yield;
    }
  }
}

function* isMatched(
  role: RoleEntry,
  policies: readonly PolicyEntry[],
  scanBudget: ScanBudget,
  time: number,
): Steps<boolean> {
  for (const policy of policies) {
    if (scanBudget.exhausted) return false;
    const matched = scanBudget.attempt(
      (budget) => budget.spend(workOfComparison) && policy.subjects.matches(role.id, budget),
    );
    if (matched && serves(role, policy, time)) return true;
    yield;
  }
  return false;
}
