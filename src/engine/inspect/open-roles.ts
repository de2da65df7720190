import type { Steps } from '../../pacing/steps.ts';
import type { Flavor, Role } from '../../policy/model.ts';
import type { Allowance } from './allowance.ts';
import { reach, serves } from './match.ts';
import type { Compiled, View } from './view.ts';

/** Gives the id and the members of each visible role that the subjects of a visible policy match. */
export function* openRoles(
  view: View,
  policies: readonly Compiled[],
  allowance: Allowance,
  offer: (name: string) => void,
): Steps {
  // Holding every role against every policy would be quadratic, so names that are written out are looked up.
  const namedIn = new Map<Flavor, Set<string>>();
  const withWildcards: Compiled[] = [];
  for (const policy of policies) {
    yield;
    if (!view.shows(policy.object)) continue;
    const { flavor } = policy.object.spec;
    const names = namedIn.get(flavor) ?? new Set();
    namedIn.set(flavor, names);
    for (const name of policy.subjects.literals) names.add(name);
    if (policy.subjects.wildcards.length > 0) withWildcards.push(policy);
  }

  for (const { object: role } of view.roles()) {
    yield;
    if (!view.shows(role)) continue;
    const isNamed = [...namedIn].some(([flavor, names]) => serves(role, flavor) && names.has(role.spec.id));
    if (!isNamed && !(yield* isMatched(role, withWildcards, allowance))) continue;
    offer(role.spec.id);
    for (const member of role.spec.members) {
      offer(member);
      yield;
    }
  }
}

function* isMatched(role: Role, policies: readonly Compiled[], allowance: Allowance): Steps<boolean> {
  const person = { subject: role.spec.id, roles: [] };
  for (const policy of policies) {
    if (allowance.exhausted) return false;
    const reached = allowance.attempt((budget) => reach(policy, person, budget));
    if (reached && serves(role, policy.object.spec.flavor)) return true;
    yield;
  }
  return false;
}
