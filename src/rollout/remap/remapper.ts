import type { MappingConfig } from '../../config/mapping.ts';
import { workloadOf } from '../../policy/workload.ts';
import { requestOf } from '../../request/described-request.ts';
import type { HttpRequest } from '../../request/http-request.ts';
import { ConfigProblems } from '../../request/mapping/config-problems.ts';
import { NamespaceResolver } from '../../request/mapping/namespace-resolver.ts';
import type { Placement } from '../../request/mapping/namespace.ts';
import { canonicalPath, type CanonicalPath } from '../../request/mapping/path.ts';
import { Router, type Operation } from '../../request/mapping/router.ts';
import type { RefusalReason } from '../../request/reasons.ts';
import { Refusal } from '../../request/refusal.ts';
import type { MappingPart } from '../../telemetry/mapping-digest.ts';
import { isCut, isVerdict, type LoggedDecision } from '../log/decision.ts';
import { asTarget, hadNoIdentity, isRenamed, renamesRequests, type MappedLine } from '../replay/logged-check.ts';
import type { MappingChanges } from './changes.ts';
import { identifyAgain, partThatChangesIdentity } from './identity.ts';

/** What another mapping makes of a line's request. */
export type Remapped =
  | { readonly kind: 'line'; readonly line: MappedLine }
  /** No policy is asked. */
  | { readonly kind: 'answer'; readonly reason: 'public' | RefusalReason }
  | { readonly kind: 'unknown'; readonly missing: string };

// The reasons of requests that got a namespace and had a good path, but did not become a check.
const routingReasons = ['public', 'no_action', 'no_destination'];
const badIdentityReasons = ['bad_token', 'no_identity'];
/** Refusals that no mapping lifts. */
const fixedReasons = ['not_ready', 'not_http', 'internal_error'];

const routingParts: readonly MappingPart[] = ['routes', 'allow', 'lowercase'];
const nameOfPart: Record<MappingPart, string> = {
  routes: 'the routes or templates',
  allow: 'mapping.path.allow',
  lowercase: 'mapping.path.lowercase',
  namespaces: 'mapping.namespaces',
  identity: 'mapping.identity',
  groups: 'the groups claims',
  proxies: 'the trusted proxies',
};
const unknownPath = new Refusal('bad_path', 'the log lacks the path');

function lacking(what: string, part: MappingPart): Remapped {
  return { kind: 'unknown', missing: `${what}, after a change to ${nameOfPart[part]}` };
}

/** Takes a proxy's request through the steps of the `Mapper` again, as far as its line tells. It never guesses. */
export class Remapper {
  private readonly mapping: MappingConfig;
  private readonly loggedMappingRenames: boolean;
  private readonly namespaces: NamespaceResolver;
  private readonly router: Router;

  /** The mapping must be valid. `loggedMapping` is the one that wrote the lines of version 1. */
  constructor(config: Placement, loggedMapping: MappingConfig) {
    this.mapping = config.mapping;
    this.loggedMappingRenames = renamesRequests(loggedMapping);
    this.namespaces = new NamespaceResolver(config, new ConfigProblems([]));
    this.router = new Router(config.mapping, new ConfigProblems([]));
  }

  remap(line: LoggedDecision, changes: MappingChanges): Remapped {
    const { parts } = changes;
    if (!wasIdentified(line) && !routingReasons.includes(line.reason)) return this.remapEarlyRefusal(line, parts);
    const path = this.pathOf(line, changes);
    if (path instanceof Refusal) return { kind: 'answer', reason: path.reason };
    if (!this.keepsNamespace(line, path, parts)) return lacking('the namespace', 'namespaces');
    const operation = path && this.route(line, path);
    if (operation === 'public') return { kind: 'answer', reason: operation };
    if (operation instanceof Refusal) return { kind: 'answer', reason: operation.reason };
    const routing = routingParts.find((part) => parts.has(part));
    if (!operation && routing) return lacking('the request as it was sent', routing);
    return this.identify(line, operation && withOperation(line, path, operation), parts);
  }

  /** There is no `routed` line where the path is not known, and the routing is as it was. */
  private identify(line: LoggedDecision, routed: MappedLine | undefined, parts: MappingChanges['parts']): Remapped {
    const lacks = parts.has('proxies') ? (['address', ...(line.lacks ?? [])] as const) : line.lacks;
    const mapped = { ...(routed ?? line), lacks };
    // A request that was never identified gets this far only by another route.
    const part = wasIdentified(line) ? partThatChangesIdentity(line, this.mapping, parts) : routed && 'routes';
    if (!part) return { kind: 'line', line: mapped };
    const identity = (routed ?? wasChecked(line)) && identifyAgain(line, this.mapping);
    if (!identity) return lacking('the token or the headers', part);
    // Any verdict will do as the reason. It says that this line is a check.
    return { kind: 'line', line: { ...mapped, ...identity, reason: 'no_match' } };
  }

  /** Such a line has too little to go by, so all that can be told is that it stays refused. */
  private remapEarlyRefusal(line: LoggedDecision, parts: MappingChanges['parts']): Remapped {
    const isOfPathAlone = line.reason === 'bad_path' && line.detail?.startsWith('the path ');
    const part = [...parts].find((each) => !isOfPathAlone || each === 'allow' || each === 'lowercase');
    if (part === undefined || fixedReasons.includes(line.reason)) return { kind: 'line', line };
    const isWhole = line.resource !== '' && !isCut(line.resource);
    const staysRefused = isWhole && canonicalPath(line.resource, this.mapping.path) instanceof Refusal;
    return staysRefused ? { kind: 'line', line } : lacking('the request as it was sent', part);
  }

  /** `undefined` where the line does not tell. */
  private pathOf(line: LoggedDecision, changes: MappingChanges): CanonicalPath | Refusal | undefined {
    const { path: options } = this.mapping;
    if (isCut(line.resource) || isCut(line.action)) return undefined;
    if (!wasChecked(line)) {
      return changes.allowedSemicolon ? undefined : canonicalPath(line.resource, options);
    }
    const lostCapitals = changes.parts.has('lowercase') && !options.lowercase;
    if (lostCapitals || isRenamed(line, this.loggedMappingRenames)) return undefined;
    const target = asTarget(line.resource);
    const path = canonicalPath(target, options);
    if (!target.includes('%2F')) return path;
    // The client may have encoded that slash once or twice, and each has an option of its own.
    const other = canonicalPath(target.replaceAll('%2F', '%252F'), options);
    if (path instanceof Refusal === other instanceof Refusal) return path;
    if (changes.parts.has('allow')) return undefined;
    return path instanceof Refusal ? other : path;
  }

  /** The log lacks Envoy's extensions and metadata, and the port of the `Host` header. Each can choose a namespace. */
  private keepsNamespace(
    line: LoggedDecision,
    path: CanonicalPath | undefined,
    parts: MappingChanges['parts'],
  ): boolean {
    const { namespaces: sources = [] } = this.mapping;
    const readsChangedPath = (parts.has('allow') || parts.has('lowercase')) && sources.some((source) => source.path);
    if (!parts.has('namespaces') && !readsChangedPath) return true;
    if (workloadOf(line.destination ?? '')?.namespace === line.namespace) return true;
    if (line.viaWaypoint || sources.some(({ routeMetadata, waypoint }) => routeMetadata ?? waypoint)) return false;
    const { host = '', port = 443 } = line;
    const target = path && asTarget(path.path);
    return [host, `${host}:${port}`].every(
      (sent) => this.namespaces.resolve(requestIn(line, sent, target), path ?? unknownPath) === line.namespace,
    );
  }

  private route(line: LoggedDecision, path: CanonicalPath): Operation | 'public' | Refusal | undefined {
    const operation = this.router.route(requestIn(line, line.host), line.namespace, path);
    // What a body route makes of a request rests on the body, unless that was accepted as JSON before.
    if (typeof operation === 'object' && 'body' in operation && operation.body && operation.body !== line.body)
      return undefined;
    const needsMore = operation instanceof Refusal && ['no_destination', 'bad_request'].includes(operation.reason);
    // Version 1 logged neither the destination nor the host, which a template may hold.
    return needsMore && (line.logVersion === 1 || isCut(line.destination)) ? undefined : operation;
  }
}

/** Whether the identity sources were asked. */
function wasIdentified(line: LoggedDecision): boolean {
  return isVerdict(line) || badIdentityReasons.includes(line.reason);
}

/** Otherwise the line has the path and the method as they were sent. */
function wasChecked(line: LoggedDecision): boolean {
  return isVerdict(line) || line.anonymous === true;
}

function withOperation(line: LoggedDecision, { path }: CanonicalPath, operation: Operation): MappedLine {
  const { resource, action, spellings } = operation;
  const anonymous = line.anonymous ?? hadNoIdentity(line);
  return {
    ...line,
    resource,
    action,
    body: operation.body,
    anonymous,
    routed: { method: line.action, path, spellings },
  };
}

const anyRequest = requestOf({ method: 'GET', path: '/' });

function requestIn({ action: method, destination = '', port }: LoggedDecision, host = '', target = '/'): HttpRequest {
  return { ...anyRequest, method, host, target, destination: { principal: destination, port, address: undefined } };
}
