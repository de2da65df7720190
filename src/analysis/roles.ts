import { hash } from 'node:crypto';
import type { PolicyTraits, RoleEntry } from '../engine/entry.ts';
import { Multimap } from '../engine/multimap.ts';
import { Budget } from '../pacing/budget.ts';
import { languageOfTexts, type Language } from '../patterns/language.ts';
import type { PatternList } from '../patterns/list.ts';

const members = new WeakMap<RoleEntry, Language>();

export function membersOf(role: RoleEntry): Language {
  const language = members.get(role) ?? languageOfTexts(role.object.spec.members);
  members.set(role, language);
  return language;
}

/** Roles with the same signature do the same. */
export function signatureOfRole({ id, flavor, validity, grantsNothing, object }: RoleEntry): string {
  const times = [validity?.notBefore, validity?.expiresAt];
  return JSON.stringify([id, flavor, times, grantsNothing, [...new Set(object.spec.members)].sort()]);
}

/** Whether subjects match a role's id, and so reach someone whom they do not match anyway. */
export function reachesThrough(subjects: PatternList, { id, object }: RoleEntry): boolean {
  const matches = (name: string): boolean => subjects.matches(name, new Budget(Infinity));
  return matches(id) && !object.spec.members.every(matches);
}

/** The roles that checks in one namespace can have. */
export class Roles {
  readonly all: readonly RoleEntry[];
  readonly ids: Language;
  private readonly rootNamespace: string;
  private readonly byId = new Multimap<RoleEntry>();
  private readonly named = new WeakMap<PatternList, RoleEntry[]>();
  private readonly digests = new Map<string, string>();

  constructor(all: readonly RoleEntry[], rootNamespace: string) {
    this.all = all;
    this.ids = languageOfTexts(all.map(({ id }) => id));
    this.rootNamespace = rootNamespace;
    for (const role of all) this.byId.add(role.id, role);
  }

  withId(id: string): readonly RoleEntry[] {
    return this.byId.get(id);
  }

  /** The roles that a policy's subjects reach through. */
  namedBy({ subjects, flavor }: PolicyTraits & { readonly subjects: PatternList }): RoleEntry[] {
    const possible = (): readonly RoleEntry[] =>
      subjects.wildcards.length > 0 ? this.all : [...new Set(subjects.literals)].flatMap((id) => this.withId(id));
    const roles = this.named.get(subjects) ?? possible().filter((role) => reachesThrough(subjects, role));
    this.named.set(subjects, roles);
    return roles.filter((role) => (role.flavor ?? flavor) === flavor);
  }

  /** Of these, the ones that are in the `roles` of a policy's `when`. */
  seenBy({ object, flavor }: PolicyTraits, roles = this.all): RoleEntry[] {
    const seesAll = object.namespace !== this.rootNamespace;
    return roles.filter(
      (role) => (role.flavor ?? flavor) === flavor && (seesAll || role.object.namespace === this.rootNamespace),
    );
  }

  /** Where it is the same, so is `roles`. That is a list, so the order counts. */
  digestFor(policy: PolicyTraits): string {
    const key = `${policy.flavor} ${String(policy.object.namespace === this.rootNamespace)}`;
    const describe = (role: RoleEntry): string => role.object.namespace + signatureOfRole(role);
    const digest = this.digests.get(key) ?? hash('sha256', this.seenBy(policy).map(describe).join());
    this.digests.set(key, digest);
    return digest;
  }
}
