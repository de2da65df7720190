import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { limits } from '../../input/limits.ts';
import type { ExtAuthzAuthorizer } from '../transport.ts';
import type { ProxyCall } from '../../request/http-request.ts';
import { Refusal } from '../../request/refusal.ts';
import { beginResponse, frame, isOpen, prefixLength, unframe } from './protocol.ts';

const success = { 'grpc-status': '0' };
const millisecondsIn: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/** The share of Envoy's timeout that a costly check may spend queued. A denial in time is better than a cancelled call. */
const shareOfTimeout = 0.25;

/** One call of `Check`. It always ends in success, since `failure_mode_allow` would take a gRPC error for an allow. */
export class CheckCall implements ProxyCall {
  readonly stream: ServerHttp2Stream;
  readonly timeout: number;
  private readonly authorizer: ExtAuthzAuthorizer;
  private readonly headers: IncomingHttpHeaders;
  /** `undefined` once the answer is on its way. */
  private chunks: Buffer[] | undefined = [];
  private received = 0;

  constructor(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, authorizer: ExtAuthzAuthorizer) {
    this.stream = stream;
    this.authorizer = authorizer;
    this.headers = headers;
    const timeout = this.metadata('grpc-timeout') ?? '';
    this.timeout = parseInt(timeout) * (millisecondsIn[timeout.slice(-1)] ?? NaN) || Infinity;
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
    stream.on('end', () => this.decide());
  }

  metadata(name: string): string | undefined {
    return this.headers[name]?.toString();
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
    const response = this.authorizer.check(message, this.timeout * shareOfTimeout, this);
    if (response instanceof Promise) void response.then((late) => this.answer(late));
    else this.answer(response);
  }

  private answer(response: Buffer): void {
    const { stream } = this;
    if (!isOpen(stream)) return;
    beginResponse(stream);
    stream.on('wantTrailers', sendSuccess).end(frame(response));
  }
}

function sendSuccess(this: ServerHttp2Stream): void {
  if (isOpen(this)) this.sendTrailers(success);
}
