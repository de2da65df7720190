import type { Steps } from '../pacing/steps.ts';
import { isPolicy, type Kind, type Role, type Stored } from '../policy/model.ts';
import { Engine } from './engine.ts';
import { compilePolicyEntry, compileRoleEntry, type Entry, type PolicyEntry, type RoleEntry } from './entry.ts';
import type { Scope } from './namespace.ts';

/** Drafts are in force at every revision. */
const always = 0;

/** Shows another engine as it would be with a few drafts. It neither copies that engine nor changes it. */
export class DraftEngine extends Engine {
  private readonly base: Engine;
  private readonly drafts = new Set<Stored>();
  private readonly isReplaced: (object: Stored) => boolean;

  /** `isReplaced` picks the objects of `base` that are to be left out. */
  constructor(base: Engine, isReplaced: (object: Stored) => boolean) {
    super({ ...base.settings, rootNamespace: base.rootNamespace, checkBudget: base.checkBudget });
    this.base = base;
    this.isReplaced = (object) => !this.drafts.has(object) && isReplaced(object);
  }

  *add(draft: Stored): Steps<Entry> {
    const entry = isPolicy(draft)
      ? yield* compilePolicyEntry(draft, always, this.settings)
      : compileRoleEntry(draft as Role, always);
    this.drafts.add(draft);
    yield* this.file(entry, 'add');
    return entry;
  }

  override get revision(): number {
    return this.base.revision;
  }

  override scopeOf(name: string): Scope {
    const scope = this.base.scopeOf(name);
    const namespaces = [...super.scopeOf(name).namespaces, ...scope.namespaces];
    return { ...scope, namespaces, changing: true, hides: this.isReplaced };
  }

  override find(namespace: string, kind: Kind, id: string): Stored[] {
    const kept = this.base.find(namespace, kind, id).filter((object) => !this.isReplaced(object));
    return [...super.find(namespace, kind, id), ...kept];
  }

  override policiesIn(namespace: string): Iterable<PolicyEntry> {
    return this.merged(super.policiesIn(namespace), this.base.policiesIn(namespace));
  }

  override rolesIn(namespace: string): Iterable<RoleEntry> {
    return this.merged(super.rolesIn(namespace), this.base.rolesIn(namespace));
  }

  override hasPolicies(namespace: string): boolean {
    return super.hasPolicies(namespace) || this.base.hasPolicies(namespace);
  }

  private *merged<Held extends Entry>(drafts: Iterable<Held>, held: Iterable<Held>): Generator<Held, void, void> {
    yield* drafts;
    for (const entry of held) if (!this.isReplaced(entry.object)) yield entry;
  }
}
