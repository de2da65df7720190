import type { Steps } from '../pacing/steps.ts';
import { Budget } from '../pacing/budget.ts';
import type { Check } from '../policy/check.ts';
import { isPolicy, type Change, type Kind, type Role, type Stored } from '../policy/model.ts';
import { findCandidates } from './candidates.ts';
import type { Decision, Verdict } from './decision.ts';
import { compilePolicyEntry, compileRoleEntry, inForce, isRetired, kindOf, stateOf } from './entry.ts';
import type { CompileSettings, Entry, PolicyEntry, RoleEntry } from './entry.ts';
import { verdictOn } from './evaluation.ts';
import { HashedMultimap } from './hashed-multimap.ts';
import { Membership } from './membership.ts';
import { Namespace, type Scope } from './namespace.ts';

export interface EngineOptions extends CompileSettings {
  /** Its policies and roles apply in every namespace. */
  readonly rootNamespace: string;
  /** The work that one check may do, as the milliseconds that it takes on a common server core. */
  readonly checkBudget?: number;
}

type Counts = Record<Kind, { valid: number; invalid: number }>;

/** Holds the policies and roles in force, and decides checks by them. */
export class Engine {
  readonly rootNamespace: string;
  readonly settings: CompileSettings;
  readonly checkBudget: number;
  private readonly namespaces = new Map<string, Namespace>();
  private readonly entriesByKey = new HashedMultimap<Entry>(({ object }) => object.key);
  private readonly searches = { count: 0 };
  private currentRevision = 0;
  private changing = false;
  private currentCounts: Counts = {
    AccessPolicy: { valid: 0, invalid: 0 },
    AccessRole: { valid: 0, invalid: 0 },
  };

  constructor({ rootNamespace, checkBudget = 20, publicNamespaces, mapping }: EngineOptions) {
    this.settings = { publicNamespaces, mapping };
    this.rootNamespace = rootNamespace;
    this.checkBudget = checkBudget;
  }

  /** Counts up each time that a change comes into force. */
  get revision(): number {
    return this.currentRevision;
  }

  get counts(): Readonly<Counts> {
    return this.currentCounts;
  }

  /** The budget of so many checks. Less than one is for a first try, whose verdict, if it reaches one, is final. */
  newBudget(checks = 1): Budget {
    return new Budget(this.checkBudget * checks, this.checkBudget * Math.max(0, 1 - checks));
  }

  /** One allow settles a check, so it looks for more only where `allowsNamed` asks for them. */
  decide(check: Check, budget = this.newBudget(), allowsNamed = 1): Decision {
    const scope = this.scopeOf(check.namespace);
    if (check.workOfBody) budget.spend(check.workOfBody);
    const verdict = this.withHint(verdictOn(check, scope, budget, 'enforced', allowsNamed), check);
    const mayChange = verdict.reason === 'allowed' || verdict.reason === 'no_match';
    if (!mayChange || !scope.namespaces.some(({ trees }) => trees.dryRunAllow ?? trees.dryRunDeny)) return verdict;
    // Dry-run policies get a copy of what is left, so they cannot use up a budget that a batch shares.
    return withDryRun(verdict, verdictOn(check, scope, budget.copy(), 'withDryRun', allowsNamed));
  }

  /**
   * Checks may be decided at every pause: they see the state before the change, then all of it at once. One change
   * must end before the next begins. Returns the entries that it put in force.
   */
  *apply({ put, remove }: Change): Steps<Entry[]> {
    if (this.changing) throw new Error('an earlier change to the index has not ended');
    this.changing = true;
    const revision = this.currentRevision + 1;
    const counts = structuredClone(this.currentCounts);
    const added: Entry[] = [];
    const retired: Entry[] = [];
    const retire = (key: string): void => {
      const [entry] = this.entriesByKey.get(key);
      if (!entry) return;
      this.entriesByKey.delete(entry);
      entry.until = revision;
      counts[kindOf(entry)][stateOf(entry)]--;
      retired.push(entry);
    };

    for (const key of remove) {
      retire(key);
      yield;
    }
    for (const object of put) {
      const entry = isPolicy(object)
        ? yield* compilePolicyEntry(object, revision, this.settings)
        : compileRoleEntry(object as Role, revision);
      retire(object.key);
      this.entriesByKey.add(entry);
      counts[kindOf(entry)][stateOf(entry)]++;
      added.push(entry);
      yield* this.file(entry, 'add');
      yield;
    }

    this.currentRevision = revision;
    this.currentCounts = counts;

    for (const entry of retired) {
      yield* this.file(entry, 'delete');
      yield;
    }
    this.changing = false;
    return added;
  }

  /** The policies that may apply to a check, for a caller that judges them itself. */
  candidates(check: Check, budget: Budget): Set<PolicyEntry> {
    return findCandidates(check, this.scopeOf(check.namespace), budget);
  }

  /** The objects in force with this id, in every flavor. */
  find(namespace: string, kind: Kind, id: string): Stored[] {
    const held = this.namespaces.get(namespace);
    const entries: readonly Entry[] = (kind === 'AccessRole' ? held?.rolesById : held?.policiesById)?.get(id) ?? [];
    return entries.filter((entry) => inForce(entry, this.currentRevision)).map(({ object }) => object);
  }

  /** In no fixed order. Whoever pauses on the way should compare `revision` before and after. */
  policiesIn(namespace: string): Iterable<PolicyEntry> {
    return this.thoseInForce(this.namespaces.get(namespace)?.policiesById.values() ?? []);
  }

  rolesIn(namespace: string): Iterable<RoleEntry> {
    return this.thoseInForce(this.namespaces.get(namespace)?.rolesById.values() ?? []);
  }

  /** Also those of a change that is under way. */
  *objects(): Generator<Stored, void, void> {
    for (const entry of this.entriesByKey.values()) if (!isRetired(entry)) yield entry.object;
  }

  /** The check's subject with the roles that it has now. Later changes do not add to them. */
  membershipOf(check: Check): Membership {
    return new Membership(check, this.scopeOf(check.namespace)).snapshot(this.newBudget());
  }

  hasPolicies(namespace: string): boolean {
    return this.namespaces.get(namespace)?.policiesById.empty === false;
  }

  scopeOf(name: string): Scope {
    const root = this.namespaces.get(this.rootNamespace);
    const own = name === this.rootNamespace ? undefined : this.namespaces.get(name);
    const only = root ?? own;
    const namespaces = root && own ? [root, own] : only ? [only] : [];
    const { rootNamespace, changing, searches } = this;
    return { namespaces, rootNamespace, revision: this.currentRevision, changing, searches };
  }

  private withHint(verdict: Verdict, { namespace }: Check): Verdict {
    if (verdict.reason !== 'no_match' || this.hasPolicies(namespace)) return verdict;
    return { ...verdict, detail: `the namespace "${namespace}" has no policies` };
  }

  private *thoseInForce<Held extends Entry>(entries: Iterable<Held>): Generator<Held, void, void> {
    for (const entry of entries) if (inForce(entry, this.currentRevision)) yield entry;
  }

  protected *file(entry: Entry, how: 'add' | 'delete'): Steps {
    const name = entry.object.namespace;
    const namespace = this.namespaces.get(name) ?? new Namespace();
    this.namespaces.set(name, namespace);
    yield* namespace.update(entry, how);
    if (namespace.empty) this.namespaces.delete(name);
  }
}

function withDryRun(verdict: Verdict, dryRun: Verdict): Decision {
  const changes = dryRun.reason === 'too_costly' || dryRun.reason === (verdict.allowed ? 'explicit_deny' : 'allowed');
  return changes ? { ...verdict, dryRun } : verdict;
}
