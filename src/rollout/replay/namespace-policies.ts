import { groupPrefixesIn } from '../../config/identity-sources.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import type { Engine } from '../../engine/engine.ts';
import type { PolicyEntry } from '../../engine/entry.ts';
import { anonymousSubject } from '../../policy/check.ts';

/** No group's name starts with these. */
const reservedPrefixes = ['user:', 'spiffe://', anonymousSubject];

/** The policies that can decide a check in one namespace, for the checks that the index cannot look up. */
export class NamespacePolicies {
  readonly all: readonly PolicyEntry[];
  readonly hasSeveralFlavors: boolean;
  /** Whether some policy reads more than a line is sure to hold. */
  readonly readsContext: boolean;
  private readonly engine: Engine;
  private readonly namespaces: readonly string[];
  private readonly groupPrefixes: readonly string[];
  private knownForGroups: { policy: PolicyEntry; prefixes: readonly string[] }[] | undefined;

  constructor(engine: Engine, namespace: string, { identity }: MappingConfig) {
    this.engine = engine;
    this.namespaces = [...new Set([namespace, engine.rootNamespace])];
    this.all = this.namespaces
      .flatMap((name) => [...engine.policiesIn(name)])
      .filter(({ object, grantsNothing }) => !object.spec.dryRun && !grantsNothing);
    this.hasSeveralFlavors = new Set(this.all.map(({ flavor }) => flavor)).size > 1;
    this.readsContext = this.all.some(({ conditions, extras }) => conditions.length > 0 || extras?.when);
    this.groupPrefixes = groupPrefixesIn(identity);
  }

  /** Those that may name a group of this subject, directly or through a role. A group has another prefix than it. */
  forGroupsOf(subject: string): PolicyEntry[] {
    this.knownForGroups ??= this.findForGroups();
    return this.knownForGroups.flatMap(({ policy, prefixes }) =>
      prefixes.some((prefix) => prefix === '' || !subject.startsWith(prefix)) ? policy : [],
    );
  }

  private findForGroups(): { policy: PolicyEntry; prefixes: string[] }[] {
    const roles = this.namespaces
      .flatMap((name) => [...this.engine.rolesIn(name)])
      .map(({ id, object }) => ({ id, prefixes: this.groupPrefixesIn(object.spec.members) }))
      .filter(({ prefixes }) => prefixes.length > 0);
    return this.all.flatMap((policy) => {
      const named = roles.filter(({ id }) => policy.subjects.matches(id, this.engine.newBudget()));
      const own = this.groupPrefixesIn(policy.object.spec.subjects);
      const prefixes = [...own, ...named.flatMap((role) => role.prefixes)];
      return prefixes.length > 0 ? { policy, prefixes } : [];
    });
  }

  /** A group's prefix is a configured one, or ends with a colon. It is empty where a wildcard hides it. */
  private groupPrefixesIn(names: readonly string[]): string[] {
    const prefixes = names.flatMap((name) => {
      if (reservedPrefixes.some((prefix) => name.startsWith(prefix))) return [];
      const configured = this.groupPrefixes.find((prefix) => name.startsWith(prefix));
      return configured ?? /^[^:*?[{<]*:/.exec(name)?.[0] ?? (/[*?[{<]/.test(name) ? '' : []);
    });
    return [...new Set(prefixes)];
  }
}
