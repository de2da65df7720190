import { isUtf8 } from 'node:buffer';
import { WhenFailure } from '../../cel/failure.ts';
import { limits } from '../../input/limits.ts';
import { unreadable } from '../../input/unreadable.ts';
import type { SlowLane } from '../../pacing/slow-lane.ts';
import { runNow, type Steps } from '../../pacing/steps.ts';
import type { McpCall } from '../answer.ts';
import type { HttpRequest } from '../http-request.ts';
import type { Operation } from '../mapping/router.ts';
import { Refusal } from '../refusal.ts';
import { badBody, proxySettings, refusalOfMediaType, refusalOfTransfer } from './envelope.ts';
import { headerMismatch } from './mcp-headers.ts';
import { mostOwnKeys, readMessage, withoutMessage, type McpMessage } from './mcp-message.ts';
import { operationsOf } from './mcp-operations.ts';
import { scanJson, type Outline } from './scan.ts';
import { BodyObject, valueAt } from './values.ts';

/** A request on a route with `body`. */
export interface RoutedRequest {
  readonly request: HttpRequest;
  readonly namespace: string;
  readonly path: string;
  /** What it would be without the body. */
  readonly operation: Operation;
}

/** What a request asks for, by its body. */
export interface BodyReading {
  readonly operation: Operation;
  /** Where a message names several resources, those after the first. */
  readonly further?: readonly Operation[] | undefined;
  /** `request.body`, on a JSON route where one came. */
  readonly json?: unknown;
  /** What counts against the check's budget. */
  readonly work: number;
}

type Result = BodyReading | Refusal;

const mostBytesReadAtOnce = 16 * 1024;
const mostBytesInLane = 64 * 1024 * 1024;
const longestId = 1024;
const noBytes = Buffer.alloc(0);
const headerMismatchCode = -32020;
const overloaded = new Refusal('not_ready', 'too many large bodies are waiting to be read');

/** Reads the bodies of the routes that ask for it. A server without such a route never loads this folder. */
export class BodyReader {
  private readonly lowercasesPaths: boolean;
  private readonly lane: SlowLane | undefined;
  private readonly calls = new WeakMap<HttpRequest, McpCall>();
  private bytesInLane = 0;

  /** Without a lane it suits a command: every body is read at once. */
  constructor(lowercasesPaths: boolean, lane?: SlowLane) {
    this.lowercasesPaths = lowercasesPaths;
    this.lane = lane;
  }

  /** A large body waits `patience` milliseconds at most for its turn. */
  read(routed: RoutedRequest, patience?: number): Result | Promise<Result> {
    const bytes = routed.request.body?.() ?? noBytes;
    if (bytes instanceof Promise) return bytes.then((late) => this.pace(routed, late, patience));
    return this.pace(routed, bytes, patience);
  }

  /** What a denial's JSON-RPC error needs. A request that was refused before its body was read may still give its id. */
  callOf(request: HttpRequest): McpCall {
    const known = this.calls.get(request);
    const bytes = known || request.forwardAuth ? undefined : request.body?.();
    const isAtHand = bytes instanceof Buffer && bytes.length <= mostBytesReadAtOnce;
    return known ?? { id: isAtHand ? idIn(rootOf(runNow(outlineOf(bytes)))) : 'null' };
  }

  private pace(routed: RoutedRequest, bytes: Buffer | Refusal, patience?: number): Result | Promise<Result> {
    if (bytes instanceof Refusal) return bytes;
    const { length } = bytes;
    if (length > limits.checkBodyBytes)
      return new Refusal('too_large', `the body has ${length} bytes, the limit is ${limits.checkBodyBytes}`);
    const steps = routed.operation.body === 'mcp' ? this.readMcp(routed, bytes) : readJson(routed, bytes);
    if (!this.lane || length <= mostBytesReadAtOnce) return runNow(steps);
    if (this.bytesInLane + length > mostBytesInLane) return overloaded;
    this.bytesInLane += length;
    return this.lane
      .run(routed.namespace, steps, patience)
      .then((result) => result ?? overloaded)
      .finally(() => (this.bytesInLane -= length));
  }

  private *readMcp({ request, operation, path }: RoutedRequest, bytes: Buffer): Steps<Result> {
    const outline = bytes.length > 0 ? yield* outlineOf(bytes) : undefined;
    const root = rootOf(outline);
    const id = idIn(root);
    this.calls.set(request, { id });
    const message = refusalOfTransfer(request, bytes) ?? messageOf(request, outline, root);
    if (message instanceof Refusal) return message;
    const mismatch = headerMismatch(request, message);
    if (mismatch) {
      this.calls.set(request, { id, code: headerMismatchCode });
      return mismatch;
    }
    const operations = yield* operationsOf(message, operation, path, this.lowercasesPaths);
    if (operations instanceof Refusal) return operations;
    const first = operations.shift() as Operation;
    return { operation: first, further: operations.length > 0 ? operations : undefined, work: workOf(outline) };
  }
}

function* readJson({ request, operation }: RoutedRequest, bytes: Buffer): Steps<Result> {
  const refusal = refusalOfTransfer(request, bytes);
  if (refusal || bytes.length === 0) return refusal ?? { operation, work: 0 };
  const outline = accepted(request, yield* outlineOf(bytes));
  if (outline instanceof Refusal) return outline;
  const value = valueAt(outline, 0);
  return { operation, json: value instanceof WhenFailure ? unreadable : value, work: workOf(outline) };
}

function* outlineOf(bytes: Buffer): Steps<Outline | string> {
  if (!isUtf8(bytes)) return 'is not UTF-8';
  const text = bytes.toString();
  return text.startsWith('\ufeff') ? 'starts with a byte order mark' : yield* scanJson(text);
}

function accepted(request: HttpRequest, outline: Outline | string): Outline | Refusal {
  const refusal = refusalOfMediaType(request);
  if (refusal) return refusal;
  if (typeof outline === 'string') return badBody(`the body ${outline}`);
  return outline.ambiguity === undefined ? outline : badBody(`the body ${outline.ambiguity}`);
}

function messageOf(request: HttpRequest, scanned?: Outline | string, root?: BodyObject): McpMessage | Refusal {
  const { method } = request;
  if (method === 'GET' || method === 'DELETE')
    return scanned === undefined ? withoutMessage : badBody(`a ${method} on an MCP route has a body`);
  if (method !== 'POST') return badBody('an MCP route takes only POST, GET, DELETE and OPTIONS');
  if (scanned === undefined) return badBody(`the POST has no body; ${proxySettings}`);
  const outline = accepted(request, scanned);
  if (outline instanceof Refusal) return outline;
  if (root) return readMessage(root);
  return badBody(/^\s*\[/.test(outline.text) ? 'the body is a batch' : 'the body is no MCP message: it is no object');
}

function rootOf(outline: Outline | string | undefined): BodyObject | undefined {
  const isObject = typeof outline === 'object' && outline.text[outline.entries[0] ?? 0] === '{';
  return isObject ? new BodyObject(outline, 0) : undefined;
}

/** As it was written, so that a long number keeps its digits. */
function idIn(root: BodyObject | undefined): string {
  const text = root?.hasMoreKeysThan(mostOwnKeys) ? undefined : root?.scalarText('id');
  return text !== undefined && text.length <= longestId && /^["\d-]/.test(text) ? text : 'null';
}

/** Any body within the limit leaves a third of the default budget for the policies. */
function workOf(outline: Outline | string | undefined): number {
  return typeof outline === 'object' ? (outline.text.length >> 2) + outline.entries.length : 0;
}
