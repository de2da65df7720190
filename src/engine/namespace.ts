import type { Steps } from '../pacing/steps.ts';
import type { PolicySpec, Stored } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';
import { inForce, isPolicyEntry, type Entry, type PolicyEntry, type RoleEntry } from './entry.ts';
import { HashedMultimap } from './hashed-multimap.ts';
import type { Node } from './index/branch.ts';
import { Posting } from './index/posting.ts';
import { insert, remove } from './index/tree.ts';
import { Multimap } from './multimap.ts';

export type TreeName = 'allow' | 'deny' | 'dryRunAllow' | 'dryRunDeny';

/** What a check sees, and where its searches get their serial numbers. */
export interface Scope {
  readonly namespaces: readonly Namespace[];
  readonly rootNamespace: string;
  readonly revision: number;
  /** Leaves out the objects that drafts replace. */
  readonly hides?: (object: Stored) => boolean;
  /** Only during a change, or beside drafts, does the index hold entries that are not in force. */
  readonly changing: boolean;
  readonly searches: { count: number };
}

export function isInScope(entry: Entry, { revision, hides }: Scope): boolean {
  return inForce(entry, revision) && !hides?.(entry.object);
}

/** One namespace's policies and roles, also those that are not yet or no longer in force. */
export class Namespace {
  readonly trees: Record<TreeName, Node> = {
    allow: undefined,
    deny: undefined,
    dryRunAllow: undefined,
    dryRunDeny: undefined,
  };
  readonly policiesById = new HashedMultimap<PolicyEntry>(({ object }) => idOf(object));
  readonly rolesById = new Multimap<RoleEntry>();
  readonly rolesByMember = new Multimap<RoleEntry>();

  get empty(): boolean {
    return this.policiesById.empty && this.rolesById.empty;
  }

  *update(entry: Entry, how: 'add' | 'delete'): Steps {
    if (isPolicyEntry(entry)) {
      this.policiesById[how](entry);
      if (entry.grantsNothing) return;
      const tree = treeFor(entry.object.spec);
      this.trees[tree] = yield* (how === 'add' ? insert : remove)(this.trees[tree], new Posting(entry));
      return;
    }
    this.rolesById[how](entry.object.spec.id, entry);
    const seen = new Set<string>();
    for (const member of entry.object.spec.members) {
      if (!seen.has(member)) this.rolesByMember[how](member, entry);
      seen.add(member);
      yield;
    }
  }
}

function treeFor({ effect, dryRun }: PolicySpec): TreeName {
  if (!dryRun) return effect;
  return effect === 'allow' ? 'dryRunAllow' : 'dryRunDeny';
}
