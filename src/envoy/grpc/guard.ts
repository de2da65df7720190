import type { Http2Session, ServerHttp2Stream } from 'node:http2';
import { Refusal } from '../refusal.ts';
import { OpenCalls } from './open-calls.ts';

export interface Call {
  readonly stream: ServerHttp2Stream;
  refuse(refusal: Refusal): void;
}

const smallMessage = 16 * 1024;
const mostLargeBytes = 16 * 1024 * 1024;
/** Each holds some 10 KB. So many wait for over a second, by when Envoy has given the oldest up. */
const mostOpenCalls = 10_000;
const messageTime = 5000;
const connectionWindow = 1024 * 1024;
const overloaded = new Refusal('not_ready', `over ${mostLargeBytes} bytes of large messages are arriving`);
const tooSlow = new Refusal('not_ready', `the message took over ${messageTime} ms to arrive`);

/** Gives what bounds the memory of a server's open calls and their messages. */
export function callGuard(): (call: Call) => void {
  const large = { bytes: 0 };
  const widened = new WeakSet<Http2Session>();
  const open = new OpenCalls<Call>({
    most: mostOpenCalls,
    evict: ({ stream }) => stream.destroy(),
    lingers: (call) => {
      if (!call.stream.readableEnded && !call.stream.headersSent) limitTime(call);
    },
  });
  return (call) => {
    const { stream } = call;
    if (stream.session && !widened.has(stream.session)) widened.add(widen(stream.session));
    open.add(call, stream);
    shedLargeMessages(call, large);
  };
}

/** With HTTP/2's first window of 64 KiB, a few long requests would make all behind them wait for more turns. */
function widen(session: Http2Session): Http2Session {
  session.setLocalWindowSize(connectionWindow);
  return session;
}

/** What a call has received beyond a small size counts against one limit for the whole server, until the call ends. */
function shedLargeMessages(call: Call, large: { bytes: number }): void {
  const { stream } = call;
  let received = 0;
  let counted = 0;
  stream.on('data', ({ length }: Buffer) => {
    received += length;
    if (received <= smallMessage || stream.destroyed || stream.headersSent) return;
    if (counted === 0) {
      stream.once('close', () => (large.bytes -= counted));
      limitTime(call);
    }
    counted += length;
    large.bytes += length;
    if (large.bytes > mostLargeBytes) call.refuse(overloaded);
  });
}

/** Keeps a slow sender from holding its share for good: it is refused, and cut off if it still does not end the call. */
function limitTime(call: Call): void {
  let timer = setTimeout(() => {
    if (!call.stream.readableEnded) call.refuse(tooSlow);
    timer = setTimeout(() => call.stream.destroy(), messageTime);
  }, messageTime);
  call.stream.once('close', () => clearTimeout(timer));
}
