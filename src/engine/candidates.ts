import type { Budget } from '../pacing/budget.ts';
import { respell, type Check } from '../policy/check.ts';
import type { PolicyEntry } from './entry.ts';
import { HashedText } from './index/hashed-text.ts';
import { searchTree, type Search } from './index/search.ts';
import { Membership } from './membership.ts';
import { isInScope, type Scope } from './namespace.ts';

/** The enforced policies that the index cannot rule out for any spelling of a check. */
export function findCandidates(check: Check, scope: Scope, budget: Budget): Set<PolicyEntry> {
  const found = new Set<PolicyEntry>();
  const names = new Membership(check, scope).names(budget);
  const respelled = check.spellings?.map((spelling) => respell(check, spelling)) ?? [];
  for (const { resource, action, context } of [check, ...respelled]) {
    const search: Search = {
      serial: ++scope.searches.count,
      // As for denies, a value that cannot be judged rules nothing out.
      effect: 'deny',
      budget,
      context,
      names,
      resource: new HashedText(resource),
      action: new HashedText(action),
      visit(_, entry) {
        if (isInScope(entry, scope)) found.add(entry);
        return false;
      },
    };
    for (const { trees } of scope.namespaces) {
      searchTree(trees.deny, search);
      searchTree(trees.allow, search);
    }
  }
  return found;
}
