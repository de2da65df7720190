import { connect, constants } from 'node:http2';
import type { ClientHttp2Session, Http2Session, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { duplexPair, type Duplex } from 'node:stream';
import { ignore, isOpen } from './protocol.ts';

const relayedHeaders = [':path', 'content-type', 'grpc-timeout', 'grpc-encoding', 'grpc-accept-encoding'];

/**
 * Passes single calls to a server that takes only whole connections. Each client's connection has an in-process one of
 * its own, since Node drops a connection after a flood of cancellations, and that must not cut the others' health checks.
 */
export class Relay {
  private readonly accept: (connection: Duplex) => void;
  private readonly sessions = new WeakMap<Http2Session, ClientHttp2Session>();

  constructor(accept: (connection: Duplex) => void) {
    this.accept = accept;
  }

  pass(outer: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    if (!outer.session || !isOpen(outer)) return;
    const relayed = Object.fromEntries(relayedHeaders.map((name) => [name, headers[name]]));
    const inner = this.sessionFor(outer.session).request({ ...relayed, ':method': 'POST' });
    let trailers: IncomingHttpHeaders = {};
    inner
      .on('response', (response, flags) => {
        if (!isOpen(outer)) return;
        const endStream = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
        outer.respond(response, { endStream, waitForTrailers: !endStream });
        // Node ends the answer to a HEAD by itself.
        if (outer.writableEnded) inner.resume();
        else inner.pipe(outer);
      })
      .on('trailers', (received: IncomingHttpHeaders) => (trailers = received))
      .on('error', ignore)
      .on('close', () => {
        // An unread request would keep its stream open.
        if (outer.writableEnded) outer.unpipe().resume();
        else outer.close(constants.NGHTTP2_INTERNAL_ERROR);
      });
    outer
      .on('wantTrailers', () => {
        if (isOpen(outer)) outer.sendTrailers(trailers);
      })
      .on('close', () => inner.destroy())
      .pipe(inner);
  }

  private sessionFor(outer: Http2Session): ClientHttp2Session {
    const known = this.sessions.get(outer);
    if (known && !known.closed && !known.destroyed) return known;
    const [ours, theirs] = duplexPair();
    this.accept(theirs);
    // The guard bounds the memory of all calls.
    const session = connect('http://localhost', {
      createConnection: () => ours,
      maxSessionMemory: Number.MAX_SAFE_INTEGER,
    });
    const close = (): void => {
      outer.off('close', close);
      session.destroy();
      theirs.destroy();
    };
    outer.on('close', close);
    this.sessions.set(outer, session.on('error', ignore).on('close', close));
    return session;
  }
}
