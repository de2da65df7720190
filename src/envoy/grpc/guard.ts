import { status } from '@grpc/grpc-js';
import type { ServerInterceptingCall, ServerInterceptingCallInterface, ServerInterceptor } from '@grpc/grpc-js';
import type { Http2Session, ServerHttp2Stream } from 'node:http2';
import type { Authorizer } from '../authorizer.ts';
import { Refusal, type RefusalReason } from '../refusal.ts';
import { checkPath } from './authorization.ts';
import { OpenCalls } from './open-calls.ts';

/** The innermost call of grpc-js. Its own failures and its incoming bytes pass none of an interceptor's hooks. */
type Call = ServerInterceptingCallInterface & { readonly stream: ServerHttp2Stream };

const smallMessage = 16 * 1024;
const mostLargeBytes = 16 * 1024 * 1024;
/** Each holds some 10 KB. So many wait for over a second, by when Envoy has given the oldest up. */
const mostOpenCalls = 10_000;
const messageTime = 5000;
const connectionWindow = 1024 * 1024;
const overloaded = { code: status.UNAVAILABLE, details: `over ${mostLargeBytes} bytes of large messages are arriving` };
const tooSlow = { code: status.UNAVAILABLE, details: `the message took over ${messageTime} ms to arrive` };

const reasons: Partial<Record<status, RefusalReason>> = {
  [status.RESOURCE_EXHAUSTED]: 'too_large',
  [status.UNAVAILABLE]: 'not_ready',
};

/** Bounds the memory of open calls and their messages, and keeps the failure of a check from being a gRPC error. */
export function guardCalls(authorizer: Authorizer): ServerInterceptor {
  const large = { bytes: 0 };
  const widened = new WeakSet<Http2Session>();
  const open = new OpenCalls<Call>({
    most: mostOpenCalls,
    evict: ({ stream }) => stream.destroy(),
    lingers: (call) => {
      if (!call.stream.readableEnded && !call.stream.headersSent) limitTime(call);
    },
  });
  return ({ path }, call) => {
    const { stream } = call as Call;
    if (stream.session && !widened.has(stream.session)) widened.add(widen(stream.session));
    open.add(call as Call, stream);
    if (path === checkPath) denyInsteadOfFailing(call, authorizer);
    shedLargeMessages(call as Call, large);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- only its interface is used
    return call as ServerInterceptingCall;
  };
}

/** With HTTP/2's first window of 64 KiB, a few long requests would make all behind them wait for more turns. */
function widen(session: Http2Session): Http2Session {
  session.setLocalWindowSize(connectionWindow);
  return session;
}

/** grpc-js fails a call whose message is too large, missing or badly compressed; `failure_mode_allow` would let it in. */
function denyInsteadOfFailing(call: ServerInterceptingCallInterface, authorizer: Authorizer): void {
  const sendStatus = call.sendStatus.bind(call);
  const instead: Call['sendStatus'] = (ending) => {
    if (ending.code === status.OK || ending.code === status.DEADLINE_EXCEEDED) {
      sendStatus(ending);
      return;
    }
    const denial = authorizer.refuse(new Refusal(reasons[ending.code] ?? 'bad_request', ending.details.toLowerCase()));
    call.sendMessage(denial, () => sendStatus({ code: status.OK, details: 'OK' }));
    // Each further frame of the message fails again, and nothing may follow the denial.
    call.sendStatus = call.sendMessage = () => undefined;
  };
  // V8 puts a function that is assigned straight to a property in the old generation, where it keeps the call alive.
  call.sendStatus = instead;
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
    if (large.bytes > mostLargeBytes) call.sendStatus(overloaded);
  });
}

/** Keeps a slow sender from holding its share for good: it is refused, and cut off if it still does not end the call. */
function limitTime(call: Call): void {
  let timer = setTimeout(() => {
    if (!call.stream.readableEnded) call.sendStatus(tooSlow);
    timer = setTimeout(() => call.stream.destroy(), messageTime);
  }, messageTime);
  call.stream.once('close', () => clearTimeout(timer));
}
