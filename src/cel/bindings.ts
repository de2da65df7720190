import { unreadable } from '../input/unreadable.ts';
import { notReadable, WhenFailure } from './failure.ts';
import { timestampAt } from './time.ts';
import { MapView, type JsonObject, type List, type Result, type CelValue } from './values.ts';
import type { WhenRequest, WhenVariables } from './variables.ts';

/** A name that expressions can read, with its CEL type. */
export interface VariableBinding<Source> {
  readonly type: string;
  readonly read: (source: Source) => Result;
}

function readable(value: unknown): Result {
  return value === unreadable ? notReadable : (value as CelValue);
}

class LazyMap extends MapView {
  private readonly valueFor: (key: string) => unknown;
  readonly keys: () => List;

  constructor(valueFor: (key: string) => unknown, keys: () => List) {
    super();
    this.valueFor = valueFor;
    this.keys = keys;
  }

  get(key: CelValue): Result | undefined {
    return typeof key === 'string' ? readable(this.valueFor(key)) : undefined;
  }
}

function queryOf({ query }: WhenRequest): Result {
  if (query === unreadable) return notReadable;
  return new LazyMap(
    (name) => query.get(name),
    () => [...query.keys()],
  );
}

function headersOf(request: WhenRequest): Result {
  return new LazyMap(
    (name) => request.header(name),
    () => request.headerNames(),
  );
}

export const requestFields: ReadonlyMap<string, VariableBinding<WhenRequest>> = new Map(
  Object.entries<VariableBinding<WhenRequest>>({
    method: { type: 'string', read: ({ method }) => method },
    path: { type: 'string', read: ({ path }) => path },
    segments: { type: 'list<string>', read: ({ segments }) => segments },
    query: { type: 'map<string, list<string>>', read: queryOf },
    host: { type: 'string', read: ({ host }) => readable(host) },
    authority: { type: 'string', read: ({ authority }) => authority },
    scheme: { type: 'string', read: ({ scheme }) => scheme },
    headers: { type: 'map<string, string>', read: headersOf },
    address: { type: 'string', read: ({ address }) => readable(address) },
    principal: { type: 'string', read: ({ principal }) => principal },
    destination: { type: 'string', read: ({ destination }) => destination },
    port: { type: 'int', read: ({ port }) => (port === unreadable ? notReadable : BigInt(port)) },
  }),
);

export const noRequest = new WhenFailure('only a check from Envoy has a request');

function requestOf({ request }: WhenVariables): Result {
  if (!request) return noRequest;
  return new LazyMap(
    (name) => requestFields.get(name)?.read(request),
    () => [...requestFields.keys()],
  );
}

function contextOf({ context }: WhenVariables): Result {
  return new LazyMap(
    (key) => context.value(key),
    () => context.keys(),
  );
}

export const variableBindings: ReadonlyMap<string, VariableBinding<WhenVariables>> = new Map(
  Object.entries<VariableBinding<WhenVariables>>({
    subject: { type: 'string', read: ({ subject }) => subject },
    resource: { type: 'string', read: ({ resource }) => resource },
    action: { type: 'string', read: ({ action }) => action },
    roles: { type: 'list<string>', read: ({ roles }) => roles },
    claims: { type: 'map<string, dyn>', read: ({ claims }) => claims as JsonObject },
    request: { type: 'Request', read: requestOf },
    context: { type: 'map<string, dyn>', read: contextOf },
    now: { type: 'timestamp', read: ({ now }) => timestampAt(now) },
  }),
);
