import type { Budget } from '../pacing/budget.ts';
import { respell, type Check, type Context } from '../policy/check.ts';
import type { Effect, Policy } from '../policy/model.ts';
import { obstacleTo, type MatchInput } from './applies.ts';
import type { Almost, FailedPart, Verdict } from './decision.ts';
import type { Candidate, PolicyEntry } from './entry.ts';
import { Membership } from './membership.ts';
import { HashedText } from './index/hashed-text.ts';
import { searchTree, type Search } from './index/search.ts';
import { isInScope, type Scope, type TreeName } from './namespace.ts';

export const mostPoliciesNamed = 5;
const mostAlmost = 3;
const workOfCandidate = 20;
const noMatch: Verdict = { allowed: false, reason: 'no_match', policies: [] };

const treesOf = { enforced: ['deny', 'allow'], withDryRun: ['dryRunDeny', 'dryRunAllow'] } as const;

/** A check is allowed only with all its `further` ones, and a deny on any of them wins. They share the budget. */
export function verdictOn(
  check: Check,
  scope: Scope,
  budget: Budget,
  policies: keyof typeof treesOf,
  allowsNamed: number,
): Verdict {
  const trees = treesOf[policies];
  let verdict = new Evaluation(check, scope, budget).verdict(trees[0], trees[1], allowsNamed);
  if (!check.further) return verdict;
  for (const other of check.further) {
    if (verdict.reason === 'explicit_deny' || verdict.reason === 'too_costly') break;
    const next = verdictOn(other, scope, budget, policies, allowsNamed);
    if (!next.allowed) verdict = next;
  }
  return verdict;
}

/** One check on its way to a verdict. */
export class Evaluation implements Search, MatchInput {
  serial = 0;
  effect: Effect = 'deny';
  check: Check;
  resource: HashedText;
  action: HashedText;
  readonly membership: Membership;
  readonly budget: Budget;
  private readonly scope: Scope;
  private readonly found: Policy[] = [];
  private enough = mostPoliciesNamed;
  private tooCostly: Policy | undefined;
  private almost: Almost[] | undefined;

  constructor(check: Check, scope: Scope, budget: Budget) {
    this.check = check;
    this.scope = scope;
    this.budget = budget;
    this.resource = new HashedText(check.resource);
    this.action = new HashedText(check.action);
    this.membership = new Membership(check, scope);
  }

  get context(): Context {
    return this.check.context;
  }

  get names(): readonly HashedText[] {
    return this.membership.names(this.budget);
  }

  get rootNamespace(): string {
    return this.scope.rootNamespace;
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
    if (!this.budget.exhausted) return this.almost ? { ...noMatch, almost: this.almost } : noMatch;
    return { allowed: false, reason: 'too_costly', policies: this.tooCostly ? [this.tooCostly] : [] };
  }

  visit(candidate: Candidate, entry: PolicyEntry): boolean {
    const { budget, scope } = this;
    const isInForce = !scope.changing || isInScope(entry, scope);
    const obstacle = budget.spend(workOfCandidate) && isInForce ? obstacleTo(candidate, this) : 'lists';
    const { object } = candidate;
    if (budget.exhausted) {
      this.tooCostly ??= object;
      return true;
    }
    if (obstacle === undefined) {
      if (!this.found.includes(object)) this.found.push(object);
    } else if (obstacle !== 'lists' && this.effect === 'allow') this.noteAlmost(object, obstacle);
    return this.found.length >= this.enough;
  }

  private noteAlmost(policy: Policy, failed: FailedPart): void {
    const almost = (this.almost ??= []);
    if (almost.length < mostAlmost && !almost.some((other) => other.policy === policy)) almost.push({ policy, failed });
  }

  private search(tree: TreeName): void {
    this.serial = ++this.scope.searches.count;
    for (const { trees } of this.scope.namespaces) if (searchTree(trees[tree], this)) return;
  }

  private searchOtherSpellings(denies: TreeName): void {
    const { check, resource, action } = this;
    for (const spelling of check.spellings ?? []) {
      if (this.found.length > 0) break;
      this.check = respell(check, spelling);
      this.resource = new HashedText(this.check.resource);
      this.action = new HashedText(this.check.action);
      this.search(denies);
    }
    this.check = check;
    this.resource = resource;
    this.action = action;
  }
}
