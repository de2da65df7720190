import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { busy, ApiError } from '../request/apps/errors.ts';

/** For all the bodies that are still arriving. A small one, such as a check's, is never refused. */
const mostBytesWaiting = 32 * 1024 * 1024;
const smallBody = 64 * 1024;
const noBytes = Buffer.alloc(0);

/** Leaves each body as bytes in `request.body`, up to its route's `bodyLimit`, whatever its `Content-Type`. */
export function receiveBodies(app: FastifyInstance): void {
  const waiting = { bytes: 0 };
  app.removeAllContentTypeParsers();
  app.addHook('onRequest', (request, _reply, done) => {
    // Fastify would refuse a malformed one.
    request.raw.headers['content-type'] = undefined;
    done();
  });
  app.addContentTypeParser('*', (request, stream, done) => {
    const limit = request.routeOptions.bodyLimit;
    const declared = Number(request.headers['content-length']);
    if (declared > limit) done(new ApiError(413, `the body has ${declared} bytes, the limit is ${limit}`));
    else collect(stream, limit, waiting, done);
  });
}

function collect(
  stream: IncomingMessage,
  limit: number,
  waiting: { bytes: number },
  done: (error: Error | null, body?: Buffer) => void,
): void {
  let bytes: Buffer = noBytes;
  let length = 0;
  let reserved = 0;
  const finish = (error: ApiError | null): void => {
    stream.off('data', onData).off('end', onEnd).off('error', onError);
    waiting.bytes -= reserved;
    done(error, bytes.subarray(0, length));
  };
  const onEnd = (): void => finish(null);
  const onError = (): void => finish(new ApiError(400, 'the body was cut off'));
  const append = (piece: Buffer): ApiError | undefined => {
    const needed = length + piece.length;
    if (needed > limit) return new ApiError(413, `the body has more than ${limit} bytes, which is the limit`);
    if (length === 0) bytes = piece;
    else if (needed <= bytes.length) piece.copy(bytes, length);
    else {
      // One buffer that doubles: a list of pieces would cost a hundred times the bytes if they came one by one.
      const size = Math.min(needed * 2, limit);
      if (size > smallBody && waiting.bytes - reserved + size > mostBytesWaiting) {
        return busy('too many large bodies are arriving at once');
      }
      waiting.bytes += size - reserved;
      reserved = size;
      bytes = Buffer.concat([bytes.subarray(0, length), piece], size);
    }
    length = needed;
    return undefined;
  };
  const onData = (piece: Buffer): void => {
    const refusal = append(piece);
    if (refusal) finish(refusal);
  };
  stream.on('data', onData).on('end', onEnd).on('error', onError);
}
