import { unreadable } from '../../input/unreadable.ts';
import {
  addressKeyFor,
  attributes,
  loggedAttributes,
  valueUnder,
  type RequestValues,
} from '../../policy/attributes.ts';
import type { Context } from '../../policy/check.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { attributeOf, contextKeyOf } from '../../policy/formula/domains.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { nameIn, namingActions, type McpValues } from '../../policy/mcp.ts';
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

type KnownValues = Partial<Record<keyof RequestValues, unknown>>;

const unknownRequest = Object.fromEntries(attributes.map(({ name }) => [name, unreadable])) as RequestValues;
/** These go by their field in the log, however a policy reads them. */
const namedByField: readonly string[] = ['host', 'address', 'port'];

/** Where no body came, reading it is known to be an error. */
function knownOfBody({ body }: LoggedDecision): KnownValues {
  return body === 'json' ? {} : { body: unreadable };
}

function knownValues(line: LoggedDecision, sent: MethodAndPath | undefined): KnownValues {
  const known = knownOfBody(line);
  if (sent && !isCut(sent.method)) known.method = sent.method;
  if (sent && !isCut(sent.path)) [known.path, known.segments] = [sent.path, segmentsOf(sent.path)];
  for (const { name, sinceVersion, implied } of loggedAttributes) {
    if (line.lacks?.includes(name) || (line[name] === undefined && line.logVersion < sinceVersion)) continue;
    const value = line[name] ?? implied?.(line.subject) ?? unreadable;
    if (typeof value !== 'string' || !isCut(value)) known[name] = value;
  }
  return known;
}

/** The log holds no argument and no URI. A tool's name is the end of the resource. */
function mcpValues({ action, resource, mcpMethod: method = '' }: LoggedDecision): McpValues {
  const isNamed = namingActions.has(action);
  const name = isNamed ? nameIn(resource) : action === 'resources/read' ? undefined : '';
  return {
    method: isCut(method) ? unreadable : method,
    name: name === undefined || isCut(resource) ? unreadable : name,
    arguments: namingActions.has(method) ? unreadable : {},
  };
}

/** The context of a line from a proxy. Its method and path are unknown where the mapping renamed the request. */
export class ProxyContext implements LoggedContext {
  readonly request: RequestValues;
  readonly viaWaypoint: boolean | undefined;
  readonly claims: Context['claims'];
  readonly mcp: McpValues | undefined;
  private readonly known: KnownValues;

  constructor(line: LoggedDecision, sent: MethodAndPath | undefined) {
    this.known = knownValues(line, sent);
    this.request = { ...unknownRequest, ...this.known };
    this.viaWaypoint = line.viaWaypoint;
    this.claims = line.anonymous ? undefined : {};
    this.mcp = line.body === 'mcp' ? mcpValues(line) : undefined;
  }

  value(key: string): unknown {
    return key.startsWith(claimKeyPrefix) ? this.claims && unreadable : valueUnder(key, this.request);
  }

  address(key: string): unknown {
    return this.value(addressKeyFor(key));
  }

  keys(): readonly string[] {
    return [];
  }

  lacks(operand: Operand): string | undefined {
    const { root, path } = operand;
    if (root === 'claims') return this.claims && 'claims';
    if (root === 'mcp') return this.lackedOfMessage(path[0]);
    return path.length === 0 ? root : this.lackedOfRequest(operand);
  }

  private lackedOfRequest(operand: Operand): string | undefined {
    const { path } = operand;
    const [name, key] = [attributeOf(operand)?.name, contextKeyOf(operand)];
    if (name === undefined) return this.claims && key?.startsWith(claimKeyPrefix) ? key : undefined;
    if (name in this.known) return undefined;
    if (namedByField.includes(name)) return name;
    if (key !== undefined) return key;
    if (name === 'headers' && path.length > 1) return `header.${String(path[1])}`;
    return `request.${name === 'segments' ? 'path' : name}`;
  }

  /** Without a field, any of them. */
  private lackedOfMessage(field: string | number | undefined): string | undefined {
    const lacked = Object.entries(this.mcp ?? {}).find(
      ([name, value]) => name === (field ?? name) && value === unreadable,
    );
    return lacked && `mcp.${lacked[0]}`;
  }
}

/** The log holds nothing of a REST check's context, and of its claims only that it had some. */
export function restContextOf({ withClaims, filter }: LoggedDecision): LoggedContext {
  return {
    claims: withClaims ? {} : undefined,
    value: () => unreadable,
    address: () => unreadable,
    keys: () => [],
    lacks(operand) {
      const { root, path } = operand;
      if (root === 'request') return undefined;
      if (root === 'claims') return withClaims ? root : undefined;
      if (root === 'mcp') return filter && root;
      const key = root === 'target' ? contextKeyOf(operand) : path[0];
      return key === undefined ? 'context' : `context.${key}`;
    },
  };
}
