import type { RequestValues } from './attributes.ts';
import { claimAt, claimKeyPrefix, type Claims } from './claims.ts';
import type { McpValues } from './mcp.ts';
import type { Flavor } from './model.ts';
import type { WhenVariables } from '../cel/variables.ts';

/** What conditions look at. A key gives a JSON value, `undefined` if it is missing, or `unreadable`. */
export interface Context {
  /** A proxy's HTTP request. What an app sends in a REST check has none. */
  readonly request?: RequestValues | undefined;
  /** The request came through a waypoint, so like any caller in a mesh it chose its `Host` freely. */
  readonly viaWaypoint?: boolean | undefined;
  /** There is no request, but the resource was read as a proxy's path is, so a deny's other readings hold. */
  readonly isRoute?: boolean | undefined;
  /** Those of a verified token. */
  readonly claims?: Claims | undefined;
  /** The message of a request on an MCP route. */
  readonly mcp?: McpValues | undefined;
  value(key: string): unknown;
  /** What a `CIDRCondition` under this key looks at. */
  address(key: string): unknown;
  keys(): readonly string[];
}

/** Another way to write a request's path or message, on which denies (of one flavor, if it is given) are tried too. */
export interface Spelling {
  readonly resource: string;
  /** Where that spelling falls under a route with other actions. */
  readonly action?: string | undefined;
  /** The check's context, with this spelling as its `path`. */
  readonly context?: Context | undefined;
  readonly flavor?: Flavor | undefined;
}

export interface Check {
  readonly namespace: string;
  readonly subject: string;
  /** Further names of the subject. */
  readonly groups?: readonly string[] | undefined;
  /** The request has no identity, so only a public allow can let it in. */
  readonly isAnonymous?: boolean | undefined;
  readonly resource: string;
  readonly action: string;
  readonly context: Context;
  /** Milliseconds since 1970. The engine has no clock of its own. */
  readonly time: number;
  /** Keto's routes see one flavor, and the root's denies. Without it, a check sees them all. */
  readonly flavor?: Flavor | undefined;
  readonly spellings?: readonly Spelling[] | undefined;
  /** These must be allowed too: a message may name several resources. They differ only in `mcp.name`. */
  readonly further?: readonly Check[] | undefined;
  /** What the request's body takes from the budget. */
  readonly workOfBody?: number | undefined;
  /** Set by `respell`. */
  readonly spelling?: Spelling | undefined;
}

export function respell(check: Check, spelling: Spelling): Check {
  const { resource, action = check.action, context = check.context } = spelling;
  return { ...check, resource, action, context, spelling };
}

/** The subject that denies see in a request without an identity. */
export const anonymousSubject = 'system:anonymous';

/** A REST check's context. Its claims stand under `claim.` as they do from Envoy. */
export function contextOf(values: Readonly<Record<string, unknown>>, claims?: Claims): Context {
  const value = (key: string): unknown => {
    if (Object.hasOwn(values, key)) return values[key];
    return claims && key.startsWith(claimKeyPrefix) ? claimAt(claims, key.slice(claimKeyPrefix.length)) : undefined;
  };
  let keys: readonly string[] | undefined;
  return { claims, value, address: value, keys: () => (keys ??= Object.keys(values)) };
}

export const emptyContext: Context = contextOf({});

const noClaims = {};

export function variablesOf(
  { subject, resource, action, context, time }: Check,
  roles: readonly string[],
): WhenVariables {
  const { claims = noClaims, request, mcp } = context;
  return { subject, resource, action, roles, claims, request, mcp, context, now: time };
}
