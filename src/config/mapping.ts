import * as z from 'zod';
import { namespaceSchema } from '../input/namespace.ts';
import { isMapping } from '../input/shape.ts';
import { duration } from './duration.ts';

const text = z.string().min(1, 'must not be empty');
const template = z.preprocess((value, context) => {
  if (isMapping(value)) context.addIssue('expected a template, got a mapping; put it in quotes, like "{path}"');
  return value;
}, text);
const namespaces = z.array(z.string()).min(1, 'must not be empty; leave it out to mean every namespace').optional();
// So that a user's name cannot pass for a workload or a role.
const prefix = z.string().default('user:');

// For the chart's schema. The program checks it where it can say more.
const oneKey = { minProperties: 1, maxProperties: 1 };

// No HMAC: whoever can verify such a token can also make one.
const algorithms = [
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  ...['ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'],
] as const;

const groupSource = z.strictObject({
  claim: z.union([text, z.array(text).min(1)], 'expected the name of a claim, or a list of names for a nested one'),
  prefix: z.string().default('group:'),
  separator: text.optional(),
});

const tokenPlace = z
  .strictObject({ header: text.optional(), cookie: text.optional(), query: text.optional() })
  .meta(oneKey);

// Both stand between quotes in a header.
const challenge = z.strictObject({
  resourceMetadata: z.string().regex(/^https?:\/\/[!#-[\]-~]+$/, 'expected an http or https URL in ASCII'),
  scopes: z.array(z.string().regex(/^[!#-[\]-~]+$/, 'expected one scope, without spaces or quotes')).default([]),
});

const jwt = z.strictObject({
  issuer: text,
  audiences: z.array(text).min(1, 'must not be empty; list the "aud" values of the tokens that are meant for you'),
  audienceClaim: text.default('aud'),
  jwks: text.optional(),
  caFile: text.optional(),
  tokenFile: text.optional(),
  proxy: z.boolean().default(false),
  leeway: duration.prefault('5s'),
  tokenFrom: z
    .array(tokenPlace)
    .min(1, 'must not be empty; leave it out to mean the authorization header')
    .default([{ header: 'authorization' }]),
  challenge: z
    .union([z.boolean(), challenge], 'expected true, false or { resourceMetadata: URL, scopes: [a] }')
    .default(false),
  ignoreForeignTokens: z.boolean().default(false),
  algorithms: z
    .array(z.enum(algorithms))
    .min(1, 'must not be empty; leave it out to take every public-key algorithm')
    .default([...algorithms]),
  claim: z
    .union([text, z.array(text).min(1)], 'expected the name of a claim, or a list of names to try in order')
    .default('sub'),
  lowercase: z.boolean().default(false),
  allowUnverifiedEmail: z.boolean().default(false),
  allowBoundTokens: z.boolean().default(false),
  groups: z.array(groupSource).default([]),
  headers: z.record(z.string(), text).default({}),
  prefix,
  namespaces,
});

/** What every source with claims has. */
const tokenSettings = jwt.pick({
  audiences: true,
  audienceClaim: true,
  caFile: true,
  proxy: true,
  tokenFrom: true,
  challenge: true,
  claim: true,
  lowercase: true,
  allowUnverifiedEmail: true,
  allowBoundTokens: true,
  groups: true,
  headers: true,
  prefix: true,
  namespaces: true,
});

const introspection = z.strictObject({
  url: text,
  clientId: text,
  clientSecretFile: text,
  cacheFor: duration.prefault('30s'),
  ...tokenSettings.shape,
});

const apiKey = z.strictObject({
  file: text,
  tokenFrom: z
    .array(tokenPlace)
    .min(1, 'must not be empty; leave it out to mean the x-api-key header')
    .default([{ header: 'x-api-key' }]),
  prefix: z.string().default('key:'),
  namespaces,
});

const header = z.strictObject({ name: text, prefix, namespaces });

/** A bare word stands for that source with no settings. */
function spelledOut(source: unknown): unknown {
  if (typeof source !== 'string') return source;
  return { [source]: source === 'anonymous' ? source : {} };
}

const identitySource = z.preprocess(
  spelledOut,
  z
    .strictObject({
      jwt: jwt.optional(),
      introspection: introspection.optional(),
      apiKey: apiKey.optional(),
      header: header.optional(),
      principal: z.strictObject({}).optional(),
      waypoint: z.strictObject({}).optional(),
      anonymous: text.optional(),
    })
    .meta(oneKey),
);

const namespaceSource = z.preprocess(
  spelledOut,
  z.strictObject({
    routeMetadata: z.strictObject({}).optional(),
    waypoint: z.strictObject({}).optional(),
    host: text.optional(),
    path: text.optional(),
    namespace: namespaceSchema.optional(),
  }),
);

const route = z.strictObject({
  path: text,
  namespaces,
  public: z.boolean().default(false),
  body: z.enum(['mcp', 'json']).optional(),
  resource: template.optional(),
  action: template.optional(),
  actions: z.record(z.string(), template).optional(),
});

/** The shape alone. Globs, templates, ranges and what the keys mean together are checked where they are compiled. */
export const mappingSchema = z.strictObject({
  identity: z.array(identitySource).min(1, 'must not be empty; write [principal]').prefault(['principal']),
  namespaces: z.array(namespaceSource).min(1, 'must not be empty; list a source, or leave it out').optional(),
  resource: template.default('{path}'),
  action: template.default('{method}'),
  trustedHops: z.int().min(0, 'must not be negative; write 0 to ignore x-forwarded-for').default(0),
  trustedProxies: z.array(text).default([]),
  path: z
    .strictObject({
      allow: z.array(z.enum(['encodedSlash', 'doubleEncodedSlash', 'doubleSlash', 'semicolon'])).default([]),
      lowercase: z.boolean().default(false),
    })
    .prefault({}),
  routes: z.array(route).default([]),
});

export type MappingConfig = z.output<typeof mappingSchema>;
export type JwtConfig = z.output<typeof jwt>;
export type TokenSettings = z.output<typeof tokenSettings>;
export type IntrospectionConfig = z.output<typeof introspection>;
export type ApiKeyConfig = z.output<typeof apiKey>;
export type HeaderConfig = z.output<typeof header>;
export type NamespaceSourceConfig = z.output<typeof namespaceSource>;
export type RouteConfig = z.output<typeof route>;
export type PathOptions = MappingConfig['path'];
export type GroupSource = z.output<typeof groupSource>;
export type TokenPlaceConfig = z.output<typeof tokenPlace>;
