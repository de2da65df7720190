import { addressKeyFor, keysOf, valueUnder } from '../../policy/attributes.ts';
import type { Context } from '../../policy/check.ts';
import { claimAt, claimKeyPrefix, type Claims } from '../../policy/claims.ts';
import type { McpValues } from '../../policy/mcp.ts';
import { mayBeFromWaypoint, waypointIdsOf } from '../waypoint.ts';
import type { CanonicalRequest } from './canonical-request.ts';

/** A request under the keys that conditions use. */
export class RequestContext implements Context {
  readonly request: CanonicalRequest;
  readonly claims: Claims | undefined;
  readonly mcp: McpValues | undefined;
  private readonly servesWaypoints: boolean;
  private knownViaWaypoint: boolean | undefined;
  private knownKeys: readonly string[] | undefined;

  constructor(request: CanonicalRequest, claims: Claims | undefined, servesWaypoints: boolean, mcp?: McpValues) {
    this.request = request;
    this.claims = claims;
    this.mcp = mcp;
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
    if (!key.startsWith(claimKeyPrefix)) return valueUnder(key, this.request);
    return this.claims && claimAt(this.claims, key.slice(claimKeyPrefix.length));
  }

  address(key: string): unknown {
    return this.value(addressKeyFor(key));
  }

  keys(): readonly string[] {
    return (this.knownKeys ??= [
      ...keysOf(this.request),
      ...Object.keys(this.claims ?? {}).map((name) => claimKeyPrefix + name),
    ]);
  }
}
