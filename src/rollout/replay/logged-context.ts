import type { Context } from '../../policy/check.ts';
import { claimKeyPrefix, type Claims } from '../../policy/claims.ts';
import { isRequestKey } from '../../policy/context-keys.ts';
import { unreadable, type Unreadable } from '../../policy/unreadable.ts';
import { notReadable } from '../../policy/when/failure.ts';
import { MapView, type List, type Result } from '../../policy/when/values.ts';
import type { WhenRequest } from '../../policy/when/variables.ts';
import { segmentsOf } from '../../request/mapping/path.ts';
import { isCut, type LoggedDecision } from '../log/decision.ts';

const notLogged = new Error('the log lacks this value');

/** Notes when a policy asks for something that the log lacks. The policy then finds that it cannot be judged. */
export class MissingValues {
  private asked: string | undefined;

  unreadable(name: string): Unreadable {
    this.asked ??= name;
    return unreadable;
  }

  /** For a value that cannot be `unreadable`. Only a `when` reads those, and to it an exception is an error. */
  fail(name: string): never {
    this.asked ??= name;
    throw notLogged;
  }

  /** The first value that was asked for since the last call. */
  take(): string | undefined {
    const { asked } = this;
    this.asked = undefined;
    return asked;
  }
}

class MissingClaims extends MapView {
  private readonly missing: MissingValues;

  constructor(missing: MissingValues) {
    super();
    this.missing = missing;
  }

  get(): Result {
    this.missing.unreadable('claims');
    return notReadable;
  }

  keys(): List {
    return this.missing.fail('claims');
  }
}

export interface MethodAndPath {
  readonly method: string;
  readonly path: string;
}

/** A proxy's request, as far as its line tells. */
class LoggedRequest implements WhenRequest {
  private readonly line: LoggedDecision;
  private readonly missing: MissingValues;
  // Both are unknown where the mapping renamed the request.
  readonly knownMethod: string | undefined;
  readonly knownPath: string | undefined;

  constructor(line: LoggedDecision, sent: MethodAndPath | undefined, missing: MissingValues) {
    this.line = line;
    this.knownMethod = sent?.method;
    this.knownPath = sent?.path;
    this.missing = missing;
  }

  get knownPrincipal(): string | undefined {
    const { principal, subject, logVersion, lacks } = this.line;
    const known = principal ?? (logVersion > 1 && !lacks?.includes('principal') ? subject : undefined);
    return isCut(known) ? undefined : known;
  }

  get knownDestination(): string | undefined {
    const { destination, logVersion } = this.line;
    return isCut(destination) ? undefined : (destination ?? (logVersion > 1 ? '' : undefined));
  }

  get method(): string {
    return this.knownMethod ?? this.missing.fail('request.method');
  }

  get path(): string {
    return this.knownPath ?? this.missing.fail('request.path');
  }

  get segments(): readonly string[] {
    return segmentsOf(this.path);
  }

  get principal(): string {
    return this.knownPrincipal ?? this.missing.fail('request.principal');
  }

  get destination(): string {
    return this.knownDestination ?? this.missing.fail('request.destination');
  }

  get host(): string | Unreadable {
    return this.line.host ?? this.absent('host');
  }

  get address(): string | Unreadable {
    if (this.line.lacks?.includes('address')) return this.missing.unreadable('address');
    return this.line.address ?? this.absent('address');
  }

  get port(): number | Unreadable {
    return this.line.port ?? this.absent('port');
  }

  get query(): Unreadable {
    return this.missing.unreadable('request.query');
  }

  get authority(): string {
    return this.missing.fail('request.authority');
  }

  get scheme(): string {
    return this.missing.fail('request.scheme');
  }

  header(name: string): Unreadable {
    return this.missing.unreadable(`header.${name}`);
  }

  headerNames(): readonly string[] {
    return this.missing.fail('request.headers');
  }

  /** Since version 2, a field is left out only if the server could not read it either. */
  private absent(field: string): Unreadable {
    return this.line.logVersion > 1 ? unreadable : this.missing.unreadable(field);
  }
}

/** The context keys that a line can hold. `undefined` means that this line does not. */
const loggedKeys = new Map<string, (request: LoggedRequest) => unknown>([
  ['remoteIPAddress', ({ address }) => address],
  ['remoteIpAddress', ({ address }) => address],
  ['destinationPort', ({ port }) => (port === unreadable ? port : String(port))],
  ['destinationPrincipal', ({ knownDestination }) => knownDestination],
  ['sourcePrincipal', ({ knownPrincipal }) => knownPrincipal],
  ['method', ({ knownMethod }) => knownMethod],
  ['path', ({ knownPath }) => knownPath],
  ['host', ({ host }) => host],
]);

/** The context of a line from a proxy. */
export class ProxyContext implements Context {
  readonly request: LoggedRequest;
  readonly viaWaypoint: boolean | undefined;
  readonly claims: Claims | undefined;
  private readonly missing: MissingValues;

  constructor(line: LoggedDecision, sent: MethodAndPath | undefined, missing: MissingValues) {
    this.request = new LoggedRequest(line, sent, missing);
    this.viaWaypoint = line.viaWaypoint;
    // CEL reads a `MapView` wherever it reads a mapping. Conditions go through `value`.
    this.claims = line.anonymous ? undefined : (new MissingClaims(missing) as unknown as Claims);
    this.missing = missing;
  }

  value(key: string): unknown {
    if (!isRequestKey(key) || (!this.claims && key.startsWith(claimKeyPrefix))) return undefined;
    return loggedKeys.get(key)?.(this.request) ?? this.missing.unreadable(key);
  }

  address(key: string): unknown {
    return isRequestKey(key) ? this.value(key) : this.request.address;
  }

  keys(): readonly string[] {
    return this.missing.fail('context');
  }
}

/** The log holds nothing of a REST check's context. */
export function restContext(missing: MissingValues): Context {
  const value = (key: string): Unreadable => missing.unreadable(`context.${key}`);
  return { value, address: value, keys: () => missing.fail('context') };
}
