import type { Budget } from '../policy/budget.ts';
import type { Check, Context } from '../policy/check.ts';
import { holdsFor } from '../policy/conditions.ts';
import type { Effect, Policy } from '../policy/model.ts';
import type { Verdict } from './decision.ts';
import { inForce } from './entry.ts';
import { Identity, matches } from './identity.ts';
import { HashedText } from './index/hashed-text.ts';
import type { Posting } from './index/posting.ts';
import { searchTree, type Search } from './index/search.ts';
import type { Namespace, TreeName } from './namespace.ts';

export const mostPoliciesNamed = 5;
const workOfCandidate = 20;
const noMatch: Verdict = { allowed: false, reason: 'no_match', policies: [] };

/** What a check sees, and where its searches get their serial numbers. */
export interface Scope {
  readonly namespaces: readonly Namespace[];
  readonly revision: number;
  /** Only during a change does the index hold entries that are not in force. */
  readonly changing: boolean;
  readonly searches: { count: number };
}

/** One check on its way to a verdict. */
export class Evaluation implements Search {
  serial = 0;
  effect: Effect = 'deny';
  readonly budget: Budget;
  readonly context: Context;
  resource: HashedText;
  action: HashedText;
  private check: Check;
  private readonly scope: Scope;
  private readonly identity: Identity;
  private readonly found: Policy[] = [];
  private enough = mostPoliciesNamed;
  private tooCostly: Policy | undefined;

  constructor(check: Check, scope: Scope, budget: Budget) {
    this.check = check;
    this.scope = scope;
    this.budget = budget;
    this.context = check.context;
    this.resource = new HashedText(check.resource);
    this.action = new HashedText(check.action);
    this.identity = new Identity(check.subject, scope.namespaces, scope.revision);
  }

  get names(): readonly HashedText[] {
    return this.identity.names(this.budget);
  }

  /** Any deny that applies wins; otherwise any allow; otherwise the answer is no. */
  verdict(denies: TreeName, allows: TreeName, allowsNamed: number): Verdict {
    this.search(denies);
    if (this.check.spellings) this.searchOtherSpellings(denies);
    if (this.found.length > 0) return { allowed: false, reason: 'explicit_deny', policies: this.found };
    this.effect = 'allow';
    this.enough = allowsNamed;
    // With no budget left there may be a deny that was not tried, so no allow counts.
    if (!this.budget.exhausted) this.search(allows);
    if (this.found.length > 0) return { allowed: true, reason: 'allowed', policies: this.found };
    if (!this.budget.exhausted) return noMatch;
    return { allowed: false, reason: 'too_costly', policies: this.tooCostly ? [this.tooCostly] : [] };
  }

  visit(posting: Posting): boolean {
    const applies = this.budget.spend(workOfCandidate) && this.applies(posting);
    const { policy } = posting;
    if (this.budget.exhausted) {
      this.tooCostly ??= policy;
      return true;
    }
    if (applies && !this.found.includes(policy)) this.found.push(policy);
    return this.found.length >= this.enough;
  }

  private applies({ entry, policy, flavor, subjects, resources, actions, conditions }: Posting): boolean {
    const { check, budget, scope } = this;
    if ((scope.changing && !inForce(entry, scope.revision)) || (check.flavor ?? flavor) !== flavor) return false;
    if (!matches(actions, check.action, budget) || !matches(resources, check.resource, budget)) return false;
    if (!this.identity.matches(subjects, flavor, budget)) return false;
    for (const { test } of conditions) {
      if (!budget.spend(workOfCandidate) || !holdsFor(policy.spec.effect, test(check, budget))) return false;
    }
    return true;
  }

  private search(tree: TreeName): void {
    this.serial = ++this.scope.searches.count;
    for (const { trees } of this.scope.namespaces) if (searchTree(trees[tree], this)) return;
  }

  private searchOtherSpellings(denies: TreeName): void {
    const { check, resource, action } = this;
    for (const spelling of check.spellings ?? []) {
      const flavor = spelling.flavor ?? check.flavor;
      if (this.found.length > 0 || flavor !== (check.flavor ?? flavor)) continue;
      this.check = { ...check, resource: spelling.resource, action: spelling.action ?? check.action, flavor };
      this.resource = new HashedText(spelling.resource);
      this.action = new HashedText(this.check.action);
      this.search(denies);
    }
    this.check = check;
    this.resource = resource;
    this.action = action;
  }
}
