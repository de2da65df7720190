import type { Context } from '../../policy/check.ts';
import { claimAt, type Claims } from '../../policy/claims.ts';
import { unreadable } from '../../input/unreadable.ts';
import { mayBeFromWaypoint, waypointIdsOf } from '../waypoint.ts';
import type { CanonicalRequest } from './canonical-request.ts';

type LookUp = (context: RequestContext, name: string) => unknown;

/** A key that ends with a dot is followed by a name. */
const keys: ReadonlyMap<string, LookUp> = new Map<string, LookUp>([
  ['remoteIPAddress', ({ request }) => request.address],
  ['remoteIpAddress', ({ request }) => request.address],
  ['destinationIPAddress', ({ request }) => request.sent.destination.address ?? unreadable],
  ['destinationPort', ({ request }) => request.sent.destination.port?.toString() ?? unreadable],
  ['destinationPrincipal', ({ request }) => request.destination],
  ['sourcePrincipal', ({ request }) => request.principal],
  ['method', ({ request }) => request.method],
  ['path', ({ request }) => request.path],
  ['host', ({ request }) => request.host],
  ['scheme', ({ request }) => request.scheme],
  ['header.', ({ request }, name) => request.header(name.toLowerCase())],
  ['claim.', ({ claims }, name) => claims && claimAt(claims, name)],
  ['ext.', ({ request }, name) => request.sent.extension(name)],
]);

export const contextKeys: readonly string[] = [...keys.keys()];

/** A request under the keys that conditions use. */
export class RequestContext implements Context {
  readonly request: CanonicalRequest;
  readonly claims: Claims | undefined;
  private readonly servesWaypoints: boolean;
  private knownViaWaypoint: boolean | undefined;
  private knownKeys: readonly string[] | undefined;

  constructor(request: CanonicalRequest, claims: Claims | undefined, servesWaypoints: boolean) {
    this.request = request;
    this.claims = claims;
    this.servesWaypoints = servesWaypoints;
  }

  /** Either the mapping or the header is sign enough: this only takes trust from `Host`, so forging it gains nothing. */
  get viaWaypoint(): boolean {
    const { sent } = this.request;
    return (this.knownViaWaypoint ??= this.servesWaypoints
      ? mayBeFromWaypoint(sent)
      : waypointIdsOf(sent) !== undefined);
  }

  value(key: string): unknown {
    return lookUpFor(key)?.(this, key.slice(key.indexOf('.') + 1));
  }

  /** Policies written for Keto keep the client's address under a key of their own choosing. */
  address(key: string): unknown {
    return lookUpFor(key) ? this.value(key) : this.request.address;
  }

  keys(): readonly string[] {
    const { sent } = this.request;
    return (this.knownKeys ??= [
      ...contextKeys.filter((key) => !key.endsWith('.')),
      ...sent.headerNames().map((name) => `header.${name}`),
      ...Object.keys(this.claims ?? {}).map((name) => `claim.${name}`),
      ...sent.extensionNames().map((name) => `ext.${name}`),
    ]);
  }
}

function lookUpFor(key: string): LookUp | undefined {
  return keys.get(key) ?? keys.get(key.slice(0, key.indexOf('.') + 1));
}
