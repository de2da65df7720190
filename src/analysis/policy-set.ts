import type { Config } from '../config/schema.ts';
import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { isPolicyEntry } from '../engine/entry.ts';
import { runNow } from '../pacing/steps.ts';
import type { Stored } from '../policy/model.ts';
import { assemble, type Assembly } from '../request/assembly.ts';
import { Roles } from './roles.ts';

export type Settings = Pick<Config, 'namespace' | 'rootNamespace' | 'mapping'> &
  Partial<Pick<Config, 'checkBudget' | 'publicNamespaces'>>;

interface Held {
  /** Those that are enforced, in the order in which they were given. */
  readonly policies: PolicyEntry[];
  readonly roles: RoleEntry[];
}

const nothing: Held = { policies: [], roles: [] };

/** Policies and roles, put in force as a server would. */
export class PolicySet {
  readonly objects: readonly Stored[];
  readonly settings: Settings;
  readonly assembly: Assembly;
  private readonly held = new Map<string, Held>();
  private readonly knownRoles = new Map<string, Roles>();

  constructor(objects: readonly Stored[], settings: Settings) {
    this.objects = objects;
    this.settings = settings;
    this.assembly = assemble(settings);
    for (const entry of runNow(this.assembly.engine.apply({ put: objects, remove: [] }))) {
      const held = this.held.get(entry.object.namespace) ?? { policies: [], roles: [] };
      this.held.set(entry.object.namespace, held);
      if (!isPolicyEntry(entry)) held.roles.push(entry);
      else if (!entry.grantsNothing && !entry.object.spec.dryRun) held.policies.push(entry);
    }
  }

  get namespaces(): string[] {
    return [...this.held.keys()];
  }

  in(namespace: string): Held {
    return this.held.get(namespace) ?? nothing;
  }

  /** The root's policies, and the namespace's own. */
  policiesSeenIn(namespace: string): PolicyEntry[] {
    return [...new Set([this.settings.rootNamespace, namespace])].flatMap((name) => this.in(name).policies);
  }

  rolesSeenIn(namespace: string): Roles {
    const { rootNamespace } = this.settings;
    const name = this.in(namespace).roles.length > 0 ? namespace : rootNamespace;
    const roles =
      this.knownRoles.get(name) ??
      new Roles(
        [...new Set([rootNamespace, name])].flatMap((each) => this.in(each).roles),
        rootNamespace,
      );
    this.knownRoles.set(name, roles);
    return roles;
  }
}

/** The root, one that nothing names, and then all that the objects or the mapping do. */
export function namespacesOf(...sets: [PolicySet, ...PolicySet[]]): string[] {
  const { rootNamespace, mapping } = sets[0].settings;
  const confined = [...mapping.routes, ...mapping.identity.flatMap((source) => Object.values(source))] as {
    namespaces?: string[];
  }[];
  const named = new Set([
    ...sets.flatMap((set) => set.namespaces).sort(),
    ...confined.flatMap(({ namespaces }) => namespaces ?? []),
  ]);
  let unnamed = 'another';
  while (named.has(unnamed) || unnamed === rootNamespace) unnamed += '-one';
  return [...new Set([rootNamespace, unnamed, ...named])];
}
