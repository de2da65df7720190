import type { Http2Session, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { GrpcFailure } from '../../telemetry/types.ts';
import { checkPath } from './protocol.ts';

export type ReportFailure = (cause: GrpcFailure) => void;

/**
 * Node's defence against floods of stream resets: it drops a connection that empties this token bucket (its documented
 * `streamResetBurst` and `streamResetRate`). Envoy resets each check that times out or is abandoned. We count fewer, as we
 * cannot see the reset of a call that we just answered.
 */
const resetBucket = { nearlyEmptyAfter: 500, size: 1000, refillPerSecond: 33 };

const pollMilliseconds = 1000;
const mostPollsWithoutAck = 3;

/** Reports the failures that Node handles in silence, and that Envoy shows only as an empty 503. */
export function reportFailures(session: Http2Session, report: ReportFailure): void {
  let recentResets = 0;
  let lastDelivered = 0;
  let lastReceived = 0;
  let pollsWithoutAck = 0;
  let speaksHttp2 = false;
  const mayBeDropped = (): boolean => recentResets >= resetBucket.nearlyEmptyAfter;

  function onClose(this: ServerHttp2Stream): void {
    // After a stall, a check and its reset are read together. The answer is then begun, but its trailers never follow.
    if (this.sentTrailers || session.destroyed) return;
    recentResets = Math.min(recentResets + 1, resetBucket.size);
    report('cancelled');
  }
  session.once('remoteSettings', () => (speaksHttp2 = true));
  session.on('error', ({ code }: NodeJS.ErrnoException) => {
    // Recent versions of Node close the connection on a malformed call.
    if (code === 'ERR_HTTP2_ERROR') report(speaksHttp2 ? 'malformed' : 'wrong_protocol');
  });
  session.on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => {
    lastDelivered = stream.id ?? lastDelivered;
    if (headers[':path'] === checkPath) stream.on('close', onClose);
  });

  /** Node 20 resets a malformed call with no event. It shows as a stream that came before the last poll, but not to us. */
  function findMalformedCalls(): void {
    if (lastReceived > lastDelivered) {
      lastDelivered = lastReceived;
      report('malformed');
    }
    lastReceived = session.state.lastProcStreamID ?? 0;
  }

  /** Node 20 emits nothing when it drops a connection, and stops reading from it. Only an unanswered ping shows that. */
  function closeIfDropped(): void {
    if (pollsWithoutAck === 0 && !mayBeDropped()) return;
    if (pollsWithoutAck === 0) {
      session.ping((error) => {
        if (!error) pollsWithoutAck = 0;
      });
    }
    if (++pollsWithoutAck > mostPollsWithoutAck) session.destroy();
  }

  const timer = setInterval(() => {
    if (session.destroyed) return;
    findMalformedCalls();
    closeIfDropped();
    recentResets = Math.max(0, recentResets - resetBucket.refillPerSecond);
  }, pollMilliseconds).unref();

  session.once('close', () => {
    clearInterval(timer);
    if (pollsWithoutAck > 0 || mayBeDropped()) report('connection_dropped');
  });
}
