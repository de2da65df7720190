import type { Context } from '../../policy/check.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { isRequestKey } from '../../policy/context-keys.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { contextKeyOfTarget } from '../../policy/targets.ts';
import { unreadable } from '../../input/unreadable.ts';
import type { WhenRequest } from '../../cel/variables.ts';
import { segmentsOf } from '../../request/mapping/path.ts';
import { isCut, type LoggedDecision } from '../log/decision.ts';

export interface MethodAndPath {
  readonly method: string;
  readonly path: string;
}

/** What a line tells of a check's context. Whatever it lacks reads as `unreadable`, which rules no policy out of the index. */
export interface LoggedContext extends Context {
  /** Names a value of the context, the request or the claims, if the line lacks it. */
  lacks(operand: Operand): string | undefined;
}

type KnownFields = Partial<Record<string, unknown>>;

const fieldsByKey = new Map([
  ['remoteIPAddress', 'address'],
  ['remoteIpAddress', 'address'],
  ['destinationPort', 'port'],
  ['destinationPrincipal', 'destination'],
  ['sourcePrincipal', 'principal'],
  ['method', 'method'],
  ['path', 'path'],
  ['host', 'host'],
]);

const unknownRequest: WhenRequest = {
  method: '',
  path: '',
  segments: [],
  query: unreadable,
  host: unreadable,
  authority: '',
  scheme: '',
  address: unreadable,
  principal: '',
  destination: '',
  port: unreadable,
  header: () => unreadable,
  headerNames: () => [],
};

function knownFields(line: LoggedDecision, sent: MethodAndPath | undefined): KnownFields {
  const { logVersion, lacks } = line;
  // Since version 2, a field is left out only if the server could not read it either.
  const orElse = <Value>(value: Value): Value | undefined => (logVersion > 1 ? value : undefined);
  const whole = (text: string | undefined): string | undefined => (isCut(text) ? undefined : text);
  return {
    method: whole(sent?.method),
    path: whole(sent?.path),
    segments: sent?.path === undefined || isCut(sent.path) ? undefined : segmentsOf(sent.path),
    principal: whole(line.principal ?? (lacks?.includes('principal') ? undefined : orElse(line.subject))),
    destination: whole(line.destination ?? orElse('')),
    host: line.host ?? orElse(unreadable),
    address: lacks?.includes('address') ? undefined : (line.address ?? orElse(unreadable)),
    port: line.port ?? orElse(unreadable),
  };
}

function keyOf({ root, path: [first] }: Operand): string | undefined {
  if (first === undefined) return undefined;
  return root === 'target' ? contextKeyOfTarget(String(first)) : String(first);
}

/** The context of a line from a proxy. Its method and path are unknown where the mapping renamed the request. */
export class ProxyContext implements LoggedContext {
  readonly request: WhenRequest;
  readonly viaWaypoint: boolean | undefined;
  readonly claims: Context['claims'];
  private readonly known: KnownFields;

  constructor(line: LoggedDecision, sent: MethodAndPath | undefined) {
    this.known = knownFields(line, sent);
    this.request = { ...unknownRequest };
    for (const field in this.known) Reflect.set(this.request, field, this.known[field] ?? unreadable);
    this.viaWaypoint = line.viaWaypoint;
    this.claims = line.anonymous ? undefined : {};
  }

  value(key: string): unknown {
    if (!this.mayHave(key)) return undefined;
    const value = this.known[fieldsByKey.get(key) ?? ''] ?? unreadable;
    return typeof value === 'number' ? String(value) : value;
  }

  address(key: string): unknown {
    return this.value(isRequestKey(key) ? key : 'remoteIPAddress');
  }

  keys(): readonly string[] {
    return [];
  }

  lacks(operand: Operand): string | undefined {
    const { root, path } = operand;
    const key = keyOf(operand);
    if (root === 'claims') return this.claims && 'claims';
    if (key === undefined) return root;
    if (root === 'request' && key === 'headers' && path.length > 1) return `header.${String(path[1])}`;
    if (root === 'request') return this.lacksField(key, `request.${key === 'segments' ? 'path' : key}`);
    if (root === 'address' && !isRequestKey(key)) return this.lacksField('address', key);
    return this.mayHave(key) ? this.lacksField(fieldsByKey.get(key) ?? '', key) : undefined;
  }

  private lacksField(field: string, asWritten: string): string | undefined {
    if (this.known[field] !== undefined) return undefined;
    return ['host', 'address', 'port'].includes(field) ? field : asWritten;
  }

  private mayHave(key: string): boolean {
    return isRequestKey(key) && (this.claims !== undefined || !key.startsWith(claimKeyPrefix));
  }
}

/** The log holds nothing of a REST check's context. */
export const restContext: LoggedContext = {
  value: () => unreadable,
  address: () => unreadable,
  keys: () => [],
  lacks(operand) {
    if (operand.root === 'request' || operand.root === 'claims') return undefined;
    const key = keyOf(operand);
    return key === undefined ? 'context' : `context.${key}`;
  },
};
