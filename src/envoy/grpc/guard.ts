import type { Http2Session, ServerHttp2Stream } from 'node:http2';
import type { TimeLimits } from '../../net/time-limits.ts';
import { Refusal } from '../../request/refusal.ts';
import { OpenCalls } from './open-calls.ts';

export interface GuardedCall {
  readonly stream: ServerHttp2Stream;
  refuse(refusal: Refusal): void;
}

const smallMessage = 16 * 1024;
/** Where a route reads bodies, large messages are ordinary. */
const mostLargeBytes = { withoutBodies: 16 * 1024 * 1024, withBodies: 64 * 1024 * 1024 };
/** An open call costs about 10 KB. With this many queued, Envoy has already timed out the oldest. */
const mostOpenCalls = 10_000;
const connectionWindow = 1024 * 1024;

/** Returns the function that puts a new call under the server's limits on open calls, message bytes and time. */
export function callGuard(
  { message: messageTime, scanInterval }: TimeLimits,
  takesBodies = false,
): (call: GuardedCall) => void {
  const large = { bytes: 0, most: mostLargeBytes[takesBodies ? 'withBodies' : 'withoutBodies'] };
  const widened = new WeakSet<Http2Session>();
  const open = new OpenCalls<GuardedCall>({
    most: mostOpenCalls,
    scanInterval,
    evict: ({ stream }) => stream.destroy(),
    onLingering: (call) => {
      if (!call.stream.readableEnded && !call.stream.headersSent) call.stream.once('end', limitTime(call, messageTime));
    },
  });
  return (call) => {
    const { stream } = call;
    if (stream.session && !widened.has(stream.session)) widened.add(widen(stream.session));
    open.add(call, stream);
    shedLargeMessages(call, large, messageTime);
  };
}

/** With HTTP/2's default window of 64 KiB, a few long requests would delay all those behind them. */
function widen(session: Http2Session): Http2Session {
  session.setLocalWindowSize(connectionWindow);
  return session;
}

/** What a call has received beyond a small size counts against one limit for the whole server, until the call ends. */
function shedLargeMessages(call: GuardedCall, large: { bytes: number; most: number }, messageTime: number): void {
  const { stream } = call;
  let received = 0;
  let counted = 0;
  stream.on('data', ({ length }: Buffer) => {
    received += length;
    if (received <= smallMessage || stream.destroyed || stream.headersSent) return;
    if (counted === 0) {
      stream.once('close', () => (large.bytes -= counted));
      limitTime(call, messageTime);
    }
    counted += length;
    large.bytes += length;
    if (large.bytes > large.most)
      call.refuse(new Refusal('not_ready', `over ${large.most} bytes of large messages are arriving`));
  });
}

/**
 * Keeps a slow sender from holding memory forever: it is refused, and cut off if it still does not end the call. Returns
 * the function that lifts the limit, as for a health watch, which stays open once its request has come.
 */
function limitTime(call: GuardedCall, messageTime: number): () => void {
  let timer = setTimeout(() => {
    const tooSlow = new Refusal('not_ready', `the message took over ${messageTime} ms to arrive`);
    if (!call.stream.readableEnded) call.refuse(tooSlow);
    timer = setTimeout(cutOff, messageTime);
  }, messageTime);
  let hadAnswer = false;
  const cutOff = (): void => {
    // A whole message must get its answer, and the time to take it, since a proxy may take an error for an allow.
    if (call.stream.readableEnded && !hadAnswer) timer.refresh();
    else call.stream.destroy();
    hadAnswer = call.stream.headersSent;
  };
  const lift = (): void => clearTimeout(timer);
  call.stream.once('close', lift);
  return lift;
}
