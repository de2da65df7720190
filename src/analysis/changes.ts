import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { Multimap } from '../engine/multimap.ts';
import { isPolicy, type Stored } from '../policy/model.ts';
import type { PolicySet } from './policy-set.ts';
import { reachesThrough, signatureOfRole } from './roles.ts';

/** An object that was added, deleted or edited. */
export interface Edit {
  readonly before: Stored | undefined;
  readonly after: Stored | undefined;
}

/** Policies with the same signature do the same, among the same roles. */
function signatureOf({ object }: PolicyEntry): string {
  const { spec } = object;
  return JSON.stringify([
    spec.flavor,
    spec.effect,
    spec.subjects,
    spec.resources,
    spec.actions,
    { ...spec, id: '', description: '', subjects: 0, resources: 0, actions: 0 },
  ]);
}

/** How one namespace's own objects differ between two sets. */
class OwnChanges {
  /** Of either set: those that have no equal in the other. */
  readonly policies = new Set<PolicyEntry>();
  readonly roles: RoleEntry[] = [];
  /** Also where only their order differs. */
  readonly rolesDiffer: boolean;

  constructor(one: PolicySet, other: PolicySet, namespace: string) {
    const [ours, theirs] = [one.in(namespace), other.in(namespace)];
    for (const policy of unmatched(ours.policies, theirs.policies, signatureOf)) this.policies.add(policy);
    this.roles = unmatched(ours.roles, theirs.roles, signatureOfRole);
    this.rolesDiffer = ours.roles.map(signatureOfRole).join() !== theirs.roles.map(signatureOfRole).join();
  }
}

function unmatched<Item>(ours: readonly Item[], theirs: readonly Item[], signature: (item: Item) => string): Item[] {
  const [left, right] = [ours.map(signature), theirs.map(signature)];
  const [inLeft, inRight] = [new Set(left), new Set(right)];
  return [
    ...ours.filter((_, at) => !inRight.has(left[at] ?? '')),
    ...theirs.filter((_, at) => !inLeft.has(right[at] ?? '')),
  ];
}

/** What differs between two sets. A policy that is on both sides, among the same roles, needs no proof. */
export class Changes {
  private readonly sets: readonly [before: PolicySet, after: PolicySet];
  private readonly known = new Map<string, OwnChanges>();
  private namesakes: Multimap<Stored>[] | undefined;

  constructor(before: PolicySet, after: PolicySet) {
    this.sets = [before, after];
  }

  hasAnyIn(namespace: string): boolean {
    const { policies, rolesDiffer } = this.in(namespace);
    return policies.size > 0 || rolesDiffer;
  }

  /** Whether the policy may do something else than any on the other side, through the objects of these namespaces. */
  touches(policy: PolicyEntry, namespaces: readonly string[]): boolean {
    const when = policy.extras?.when;
    const readsAllRoles = when?.reads.has('roles') === true && !when.rolesAsked;
    return namespaces.some((namespace) => {
      const changes = this.in(namespace);
      return (
        changes.policies.has(policy) ||
        (readsAllRoles && changes.rolesDiffer) ||
        changes.roles.some((role) => uses(policy, role))
      );
    });
  }

  /** The edits of the policy itself, and of the roles that it uses. */
  editsBehind(policy: PolicyEntry, namespaces: readonly string[]): Edit[] {
    const roles = namespaces.flatMap((namespace) => this.in(namespace).roles).filter((role) => uses(policy, role));
    const own = this.in(policy.object.namespace).policies.has(policy) ? [policy] : [];
    const edits = [...own, ...roles].map(({ object }) => this.editOf(object));
    return edits.filter(
      ({ before, after }, at) => at === edits.findIndex((edit) => edit.before === before && edit.after === after),
    );
  }

  /** Objects are paired by id. Keto's may share one, and are then told apart by their flavor. */
  private editOf(object: Stored): Edit {
    this.namesakes ??= this.sets.map(({ objects }) => {
      const byName = new Multimap<Stored>();
      for (const each of objects) byName.add(nameOf(each), each);
      return byName;
    });
    const sides = this.namesakes.map((byName) => byName.get(nameOf(object)));
    const isOnly = sides.every(({ length }) => length <= 1);
    const [before, after] = sides.map((all) =>
      all.includes(object) ? object : all.find(({ spec }) => isOnly || spec.flavor === object.spec.flavor),
    );
    return { before, after };
  }

  private in(namespace: string): OwnChanges {
    const changes = this.known.get(namespace) ?? new OwnChanges(...this.sets, namespace);
    this.known.set(namespace, changes);
    return changes;
  }
}

function nameOf(object: Stored): string {
  return `${isPolicy(object) ? 'policy' : 'role'} ${object.namespace}/${object.spec.id}`;
}

function uses({ subjects, extras }: PolicyEntry, role: RoleEntry): boolean {
  const when = extras?.when;
  return (
    reachesThrough(subjects, role) || (when?.reads.has('roles') === true && (when.rolesAsked?.has(role.id) ?? true))
  );
}
