import type {
  ApiKeyConfig,
  HeaderConfig,
  IntrospectionConfig,
  JwtConfig,
  MappingConfig,
  TokenPlaceConfig,
} from './mapping.ts';

// What the kinds of `mapping.identity` have in common, for the code that reasons about a config.

type Source = MappingConfig['identity'][number];

export const keyGroupPrefix = 'group:';

/** The settings of a source that makes an identity from a token's claims. */
export function tokenSettingsOf({ jwt, introspection }: Source): JwtConfig | IntrospectionConfig | undefined {
  return jwt ?? introspection;
}

/** The settings of a source that has a `prefix` and `namespaces`. All of these read a header, a cookie or the query. */
export function namingSettingsOf(
  source: Source,
): JwtConfig | IntrospectionConfig | ApiKeyConfig | HeaderConfig | undefined {
  return tokenSettingsOf(source) ?? source.apiKey ?? source.header;
}

/** Every group that these sources can give starts with one of these. */
export function groupPrefixesIn(sources: readonly Source[]): string[] {
  return sources.flatMap((source) =>
    source.apiKey ? keyGroupPrefix : (tokenSettingsOf(source)?.groups.map(({ prefix }) => prefix) ?? []),
  );
}

/** Every `tokenFrom` entry. What a request has there is a secret. */
export function tokenPlacesOf({ identity }: MappingConfig): TokenPlaceConfig[] {
  return identity.flatMap((source) => (tokenSettingsOf(source) ?? source.apiKey)?.tokenFrom ?? []);
}
