import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { unzipSync } from 'node:zlib';
import { limits } from '../../policy/limits.ts';
import type { Authorizer } from '../authorizer.ts';
import { Refusal } from '../refusal.ts';

/** Before each gRPC message: one byte for whether it is compressed, and four for its length. */
const prefixLength = 5;
const responseHeaders = { ':status': 200, 'content-type': 'application/grpc' };
// Node copies these and sets `endStream`. If that were missing, V8 would make a new hidden class for every call.
const responseOptions = { endStream: false, waitForTrailers: true, sendDate: false };
const success = { 'grpc-status': '0' };
const millisecondsIn: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/**
 * How much of its time a costly check may spend waiting. Envoy resets each call that is late, and after about 1,000 quick
 * resets Node closes the connection, with everyone's calls on it.
 */
const shareOfTimeout = 0.25;

/** One call of `Check`. It always ends in success, since `failure_mode_allow` would take a gRPC error for an allow. */
export class CheckCall {
  readonly stream: ServerHttp2Stream;
  private readonly authorizer: Authorizer;
  private readonly timeout: string;
  /** `undefined` once the answer is on its way. */
  private chunks: Buffer[] | undefined = [];
  private received = 0;

  constructor(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, authorizer: Authorizer) {
    this.stream = stream;
    this.authorizer = authorizer;
    this.timeout = headers['grpc-timeout']?.toString() ?? '';
    stream.on('error', ignore);
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
    stream.on('end', () => this.decide());
  }

  refuse(refusal: Refusal): void {
    if (!this.chunks) return;
    this.chunks = undefined;
    this.answer(this.authorizer.refuse(refusal));
  }

  private receive(chunk: Buffer): void {
    this.chunks?.push(chunk);
    this.received += chunk.length;
    if (this.received <= prefixLength + limits.checkBodyBytes || !this.chunks) return;
    const length = Math.max(Buffer.concat(this.chunks, prefixLength).readUInt32BE(1), this.received - prefixLength);
    this.refuse(new Refusal('too_large', `the message has ${length} bytes, the limit is ${limits.checkBodyBytes}`));
  }

  private decide(): void {
    const { chunks } = this;
    if (!chunks || this.stream.closed) return;
    const message = unframe(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
    if (message instanceof Refusal) {
      this.refuse(message);
      return;
    }
    this.chunks = undefined;
    const timeout = parseInt(this.timeout) * (millisecondsIn[this.timeout.slice(-1)] ?? NaN) || Infinity;
    const response = this.authorizer.check(message, timeout * shareOfTimeout);
    if (response instanceof Promise) void response.then((late) => this.answer(late));
    else this.answer(response);
  }

  private answer(response: Buffer): void {
    const { stream } = this;
    if (stream.closed || stream.destroyed) return;
    const framed = Buffer.allocUnsafe(prefixLength + response.length);
    framed[0] = 0;
    framed.writeUInt32BE(response.length, 1);
    framed.set(response, prefixLength);
    stream.respond(responseHeaders, responseOptions);
    stream.on('wantTrailers', sendSuccess).end(framed);
  }
}

function unframe(bytes: Buffer): Buffer | Refusal {
  if (bytes.length < prefixLength || bytes.readUInt32BE(1) !== bytes.length - prefixLength) {
    return new Refusal('bad_request', 'the call does not hold exactly one whole message');
  }
  const message = bytes.subarray(prefixLength);
  try {
    return bytes[0] === 0 ? message : unzipSync(message, { maxOutputLength: limits.checkBodyBytes });
  } catch (error) {
    if (!(error instanceof RangeError)) return new Refusal('bad_request', 'the message is not valid gzip or deflate');
    return new Refusal(
      'too_large',
      `the message unpacks to more than ${limits.checkBodyBytes} bytes, which is the limit`,
    );
  }
}

function sendSuccess(this: ServerHttp2Stream): void {
  if (!this.closed && !this.destroyed) this.sendTrailers(success);
}

function ignore(): void {
  // The stream closes after an error, and there is nobody left to answer.
}
