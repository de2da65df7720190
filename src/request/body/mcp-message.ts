import type { Result } from '../../cel/values.ts';
import { limits } from '../../input/limits.ts';
import { Refusal } from '../refusal.ts';
import { badBody } from './envelope.ts';
import { foldKey } from './keys.ts';
import { BodyObject } from './values.ts';

/** What one JSON-RPC message asks of an MCP server. */
export interface McpMessage {
  /** Empty for a client's response, and for a GET or DELETE. */
  readonly method: string;
  readonly action: string;
  /** What follows the route's resource. */
  readonly folder?: 'tools' | 'prompts' | 'resources';
  /** A tool's or a prompt's name, or the URIs of resources. */
  readonly names: readonly string[];
  readonly arguments?: BodyObject | undefined;
  readonly params?: BodyObject | undefined;
}

export const withoutMessage: McpMessage = { method: '', action: 'connect', names: [] };

export const connecting = new Set([
  ...['ping', 'initialize', 'server/discover', 'logging/setLevel', 'resources/unsubscribe'],
  ...['tools/list', 'prompts/list', 'resources/list', 'resources/templates/list'],
]);

/** One of MCP's own objects: its known keys, and under some of them more such objects. */
interface Shape {
  readonly [key: string]: Shape | null;
}

const messageShape: Shape = {
  ...{ jsonrpc: null, id: null, method: null, result: null, error: null },
  params: {
    ...{ name: null, arguments: null, uri: null, taskId: null, requestState: null, inputResponses: null },
    ...{ cursor: null, level: null, protocolVersion: null, capabilities: null, clientInfo: null },
    ref: { type: null, name: null, uri: null },
    argument: { name: null, value: null },
    context: { arguments: null },
    task: { ttl: null },
    notifications: {
      ...{ toolsListChanged: null, promptsListChanged: null, resourcesListChanged: null },
      resourceSubscriptions: null,
    },
    _meta: { progressToken: null, 'io.modelcontextprotocol/protocolVersion': null },
  },
};

/** These objects are read without a pause, so their size is bounded. */
export const mostOwnKeys = 1000;

function wrongShape(what: string): Refusal {
  return badBody(`the body is no MCP message: ${what}`);
}

export function readMessage(message: BodyObject): McpMessage | Refusal {
  const ambiguity = refusalOfKeys(message, messageShape);
  if (ambiguity) return ambiguity;
  if (message.get('jsonrpc') !== '2.0') return wrongShape('"jsonrpc" is not "2.0"');
  const has = (key: string): boolean => message.keys().includes(key);
  if (has('id') && !/^["\dn-]/.test(message.scalarText('id') ?? '')) return wrongShape('"id" is no string or number');
  if (['method', 'result', 'error'].filter(has).length !== 1)
    return wrongShape('it must have exactly one of "method", "result" and "error"');
  if (!has('method')) return has('params') ? wrongShape('a response has "params"') : withoutMessage;
  const [method, params] = [message.get('method'), message.get('params') ?? undefined];
  if (typeof method !== 'string') return wrongShape('"method" is no string');
  return isObjectOrAbsent(params) ? readRequest(method, params) : wrongShape('"params" is no object');
}

/** Go's parser, among others, takes `Name` for `name`, and C's end a key at a NUL. */
function refusalOfKeys(object: BodyObject, shape: Shape): Refusal | undefined {
  if (object.hasMoreKeysThan(mostOwnKeys)) return wrongShape(`one of its objects has more than ${mostOwnKeys} keys`);
  for (const key of object.keys()) {
    const inner = Object.hasOwn(shape, key) ? shape[key] : undefined;
    const value = inner && object.get(key);
    const refusal =
      inner === undefined
        ? refusalOfUnknownKey(key, shape)
        : inner && value instanceof BodyObject && refusalOfKeys(value, inner);
    if (refusal) return refusal;
  }
  return undefined;
}

function refusalOfUnknownKey(key: string, shape: Shape): Refusal | undefined {
  if (/\p{Cc}/u.test(key)) return badBody('a key of the message holds a control character');
  const folded = foldKey(key);
  const known = Object.keys(shape).find((one) => one.length === folded.length && foldKey(one) === folded);
  return known === undefined ? undefined : badBody(`the message has the key "${known}" in another letter case`);
}

function readRequest(method: string, params: BodyObject | undefined): McpMessage | Refusal {
  const get = (key: string): Result | undefined => params?.get(key);
  switch (method) {
    case 'tools/call':
      return named(method, 'tools', get('name'), get('arguments'));
    case 'prompts/get':
      return named(method, 'prompts', get('name'), get('arguments'));
    case 'resources/read':
    case 'resources/subscribe':
      return reading(method, [get('uri')]);
    case 'completion/complete':
      return readCompletion(method, get('ref'));
    case 'subscriptions/listen':
      return readListen(method, get('notifications') ?? undefined);
  }
  if (connecting.has(method) || /^(?:notifications|tasks)\//.test(method))
    return { method, action: 'connect', names: [], params };
  // Without a `/`, a method could pass for an HTTP method or for `connect`.
  return method.includes('/') ? { method, action: method, names: [], params } : wrongShape('its method is unknown');
}

function named(method: string, folder: 'tools' | 'prompts', name?: Result, sent?: Result): McpMessage | Refusal {
  if (typeof name !== 'string') return wrongShape('"name" is no string');
  if (name === '' || name === '.' || name === '..') return badBody('the name is empty, "." or ".."');
  if (name.length > limits.checkFieldLength)
    return new Refusal('too_large', `the name has ${name.length} characters, the limit is ${limits.checkFieldLength}`);
  const given = sent ?? undefined;
  if (!isObjectOrAbsent(given)) return wrongShape('"arguments" is no object');
  return { method, action: folder === 'tools' ? 'tools/call' : 'prompts/get', folder, names: [name], arguments: given };
}

function reading(method: string, uris: readonly (Result | undefined)[]): McpMessage | Refusal {
  if (uris.length > limits.checksInBatch)
    return new Refusal('too_large', `the message has ${uris.length} URIs, the limit is ${limits.checksInBatch}`);
  if (!uris.every((uri) => typeof uri === 'string')) return wrongShape('a URI is no string');
  return { method, action: 'resources/read', folder: 'resources', names: [...new Set(uris)] };
}

function readCompletion(method: string, ref: Result | undefined): McpMessage | Refusal {
  if (!(ref instanceof BodyObject)) return wrongShape('"ref" is no object');
  const [type, name, uri] = [ref.get('type'), ref.get('name'), ref.get('uri')];
  // A server may go by the key that is there, and not by the type.
  if (type === 'ref/prompt' && !uri) return named(method, 'prompts', name);
  if (type === 'ref/resource' && !name) return reading(method, [uri]);
  return wrongShape('"ref" is not one prompt or one resource');
}

function readListen(method: string, filter: Result | undefined): McpMessage | Refusal {
  if (!isObjectOrAbsent(filter)) return wrongShape('"notifications" is no object');
  const uris = filter?.get('resourceSubscriptions') ?? [];
  if (!Array.isArray(uris)) return wrongShape('"resourceSubscriptions" is no list');
  return uris.length === 0 ? { method, action: 'connect', names: [] } : reading(method, uris);
}

function isObjectOrAbsent(value: Result | undefined): value is BodyObject | undefined {
  return value === undefined || value instanceof BodyObject;
}
