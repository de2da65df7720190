import { createHash } from 'node:crypto';
import { tokenSettingsOf } from '../config/identity-sources.ts';
import { mappingSchema, type MappingConfig } from '../config/mapping.ts';
import { isMapping } from '../input/shape.ts';

/** These say where an issuer's keys are and what an answer carries. They differ by machine, or change no verdict. */
const ignoredTokenSettings = {
  jwks: false,
  caFile: false,
  tokenFile: false,
  proxy: false,
  challenge: false,
  headers: false,
};

const ignoredEndpointSettings = { clientId: false, clientSecretFile: false, cacheFor: false };

function withoutGroupsAndFiles({ jwt, introspection, apiKey, ...other }: MappingConfig['identity'][number]): object {
  const ignored = { ...ignoredTokenSettings, groups: [] };
  if (jwt) return { jwt: { ...jwt, ...ignored } };
  if (introspection) return { introspection: { ...introspection, ...ignored, ...ignoredEndpointSettings } };
  return apiKey ? { apiKey: { ...apiKey, file: false } } : other;
}

/** Each part of the mapping as a short text. `replay` can do without what the log lacks for the parts that are equal. */
const parts = {
  routes: ({ resource, action, routes }) => hashOf({ resource, action, routes }),
  allow: ({ path }) => [...new Set(path.allow)].sort().join('.'),
  lowercase: ({ path }) => String(path.lowercase),
  namespaces: ({ namespaces = [] }) => hashOf(namespaces),
  identity: ({ identity }) => hashOf(identity.map(withoutGroupsAndFiles)),
  groups: ({ identity }) =>
    hashOf(
      identity.flatMap((source) => {
        const groups = tokenSettingsOf(source)?.groups ?? [];
        return groups.length > 0 ? [[source.jwt?.issuer ?? source.introspection?.url, groups]] : [];
      }),
    ),
  proxies: ({ trustedHops, trustedProxies }) => hashOf([trustedHops, trustedProxies.toSorted()]),
} satisfies Record<string, (mapping: MappingConfig) => string>;

export type MappingPart = keyof typeof parts;
export const mappingParts = Object.keys(parts) as MappingPart[];

/** The log's field `mapping`: the parts that differ from the default, like `routes=1f0c9a2b&allow=semicolon`. */
export function digestOf(mapping: MappingConfig): string {
  const defaults = mappingSchema.parse({});
  const others = Object.entries(parts).filter(([, textOf]) => textOf(mapping) !== textOf(defaults));
  return others.map(([name, textOf]) => `${name}=${textOf(mapping)}`).join('&') || 'default';
}

/** `null` for a part that has its default. */
export function partIn(digest: string, part: MappingPart): string | null {
  return new URLSearchParams(digest).get(part);
}

/** Leaves out what is off or empty, so that a release which adds such a setting keeps the hash. */
function hashOf(settings: unknown): string {
  const isSet = (value: unknown): boolean => value !== false && !(Array.isArray(value) && value.length === 0);
  const json = JSON.stringify(settings, (_key, value: unknown) => {
    if (!isMapping(value)) return value;
    const keys = Object.keys(value).filter((key) => isSet(value[key]));
    return Object.fromEntries(keys.sort().map((key) => [key, value[key]]));
  });
  return createHash('sha256').update(json).digest('hex').slice(0, 8);
}
