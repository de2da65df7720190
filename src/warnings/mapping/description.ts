import { groupPrefixesIn, namingSettingsOf } from '../../config/identity-sources.ts';
import type { Config } from '../../config/schema.ts';

const namingKinds = ['jwt', 'introspection', 'apiKey', 'header'] as const;

/** An identity source that names the caller by a token, a key or a header. */
export interface NamingSource {
  readonly kind: (typeof namingKinds)[number];
  readonly prefix: string;
  /** `undefined` for every namespace. */
  readonly namespaces: readonly string[] | undefined;
}

/** How a request gets its resource and its action. */
export type Naming = Pick<Config['mapping'], 'path' | 'resource' | 'action' | 'routes'>;

/** Stands in where no config is known. */
export const widestNaming: Naming = {
  path: { allow: ['encodedSlash', 'doubleEncodedSlash', 'doubleSlash', 'semicolon'], lowercase: false },
  resource: '{path}',
  action: '{method}',
  routes: [],
};

/** What warnings need to know of how a request becomes a check, as plain data. */
export interface MappingDescription {
  readonly rootNamespace: string;
  /** What is put before the names of subjects and groups. */
  readonly namePrefixes: readonly string[];
  /** The sources that can name a workload before its own principal does. */
  readonly beforePrincipal: readonly NamingSource[];
  /** The subject of a caller without credentials. */
  readonly anonymous: string | undefined;
  /** Of the mapping and all its routes. */
  readonly templates: Readonly<Record<'resources' | 'actions', readonly string[]>>;
  readonly naming: Naming;
  readonly hasForwardAuth: boolean;
}

export type MappingSettings = Pick<Config, 'rootNamespace' | 'mapping' | 'forwardAuth'>;

type IdentitySources = Config['mapping']['identity'];

function namingSources(identity: IdentitySources): NamingSource[] {
  return identity.flatMap((source) => {
    const kind = namingKinds.find((each) => source[each]);
    const settings = namingSettingsOf(source);
    return kind && settings ? { kind, prefix: settings.prefix, namespaces: settings.namespaces } : [];
  });
}

function sourcesBeforePrincipal(identity: IdentitySources): NamingSource[] {
  const last = identity.findLastIndex(({ principal, waypoint }) => principal ?? waypoint);
  if (last >= 0) return namingSources(identity.slice(0, last));
  // Without a principal or a prefix, a SPIFFE id is the token's own subject.
  return namingSources(identity).filter(({ prefix }) => prefix !== '');
}

export function describeMapping({ rootNamespace, mapping, forwardAuth }: MappingSettings): MappingDescription {
  const { identity, routes } = mapping;
  const prefixes = [...namingSources(identity).map(({ prefix }) => prefix), ...groupPrefixesIn(identity)];
  return {
    rootNamespace,
    namePrefixes: [...new Set(prefixes)],
    beforePrincipal: sourcesBeforePrincipal(identity),
    anonymous: identity.find(({ anonymous }) => anonymous)?.anonymous,
    templates: {
      resources: [mapping.resource, ...routes.flatMap(({ resource }) => resource ?? [])],
      actions: [
        mapping.action,
        ...routes.flatMap(({ action = [], actions = {} }) => Object.values(actions).concat(action)),
      ],
    },
    naming: { path: mapping.path, resource: mapping.resource, action: mapping.action, routes },
    hasForwardAuth: forwardAuth !== undefined,
  };
}
