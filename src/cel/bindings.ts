import { unreadable } from '../input/unreadable.ts';
import { notReadable, WhenFailure } from './failure.ts';
import { timestampAt } from './time.ts';
import { MapView, type JsonObject, type Result, type CelValue } from './values.ts';
import { mcpFields, type RequestFields, type WhenRequest, type WhenVariables } from './variables.ts';

/** A name that expressions can read, with its CEL type. */
export interface VariableBinding {
  readonly type: string;
  readonly read: (variables: WhenVariables, fields: RequestFields) => Result;
}

function readable(value: unknown): Result {
  return value === unreadable ? notReadable : (value as CelValue);
}

/** A part of a check, such as its headers, whose entries are worked out as they are asked for. */
export class LazyMap extends MapView {
  /** `undefined` if the key is missing, or `unreadable`. */
  readonly value: (key: string) => unknown;
  private readonly listKeys: () => readonly string[];
  private knownKeys: readonly string[] | undefined;

  constructor(value: (key: string) => unknown, listKeys: () => readonly string[]) {
    super();
    this.value = value;
    this.listKeys = listKeys;
  }

  get(key: CelValue): Result | undefined {
    return typeof key === 'string' ? readable(this.value(key)) : undefined;
  }

  keys(): readonly string[] {
    return (this.knownKeys ??= this.listKeys());
  }
}

const noBody = new WhenFailure('no body came on a route with body: json, or it has a number that changes as a double');
const noMessage = new WhenFailure('only a request on a route with body: mcp has mcp');

export function fieldOf(request: WhenRequest, name: string): Result {
  const value = (request as Record<string, unknown>)[name];
  if (name === 'body') return value === unreadable ? noBody : (value as CelValue);
  return typeof value === 'number' ? BigInt(value) : readable(value);
}

export const noRequest = new WhenFailure('only a check from Envoy has a request');

function requestOf({ request }: WhenVariables, fields: RequestFields): Result {
  if (!request) return noRequest;
  // The body can be read only as `request.body`, which is how a comparison knows to be strict.
  const names = [...fields.keys()].filter((name) => name !== 'body');
  return new LazyMap(
    (name) => (names.includes(name) ? fieldOf(request, name) : fields.has(name) ? unreadable : undefined),
    () => names,
  );
}

function mcpOf({ mcp }: WhenVariables): Result {
  if (!mcp) return noMessage;
  return new LazyMap(
    (name) => (mcpFields.has(name) ? fieldOf(mcp, name) : undefined),
    () => [...mcpFields.keys()],
  );
}

function contextOf({ context }: WhenVariables): Result {
  return new LazyMap(
    (key) => context.value(key),
    () => context.keys(),
  );
}

export const variableBindings: ReadonlyMap<string, VariableBinding> = new Map(
  Object.entries<VariableBinding>({
    subject: { type: 'string', read: ({ subject }) => subject },
    resource: { type: 'string', read: ({ resource }) => resource },
    action: { type: 'string', read: ({ action }) => action },
    roles: { type: 'list<string>', read: ({ roles }) => roles },
    claims: { type: 'map<string, dyn>', read: ({ claims }) => claims as JsonObject },
    request: { type: 'Request', read: requestOf },
    mcp: { type: 'Mcp', read: mcpOf },
    context: { type: 'map<string, dyn>', read: contextOf },
    now: { type: 'timestamp', read: ({ now }) => timestampAt(now) },
  }),
);
