import type { ServerHttp2Stream } from 'node:http2';
import { unzipSync } from 'node:zlib';
import { limits } from '../../input/limits.ts';
import { Refusal } from '../../request/refusal.ts';

export const authorizationService = 'envoy.service.auth.v3.Authorization';
export const checkPath = `/${authorizationService}/Check`;

/** Before each gRPC message: one byte for whether it is compressed, and four for its length. */
export const prefixLength = 5;

const responseHeaders = { ':status': 200, 'content-type': 'application/grpc' };
// Node copies these and sets `endStream`. If that were missing, V8 would make a new hidden class for every call.
const responseOptions = { endStream: false, waitForTrailers: true, sendDate: false };

/** The caller must send the trailers on `wantTrailers`. */
export function beginResponse(stream: ServerHttp2Stream): void {
  stream.respond(responseHeaders, responseOptions);
}

export function isOpen(stream: ServerHttp2Stream): boolean {
  return !stream.closed && !stream.destroyed;
}

export function ignore(): void {
  // There is nobody left to answer.
}

export function frame(message: Buffer): Buffer {
  const framed = Buffer.allocUnsafe(prefixLength + message.length);
  framed[0] = 0;
  framed.writeUInt32BE(message.length, 1);
  framed.set(message, prefixLength);
  return framed;
}

export function unframe(bytes: Buffer): Buffer | Refusal {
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
