import type { Http2Server, Http2Session } from 'node:http2';
import type { Server, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import { trackSockets } from '../../net/listen.ts';
import type { TimeLimits } from '../../net/time-limits.ts';
import type { Logger } from '../../telemetry/types.ts';
import { sendShutdownNotice } from './shutdown-notice.ts';

const noticeGrace = 500;
const callGrace = 2000;

/** Hands a listener's connections to the HTTP/2 server, and closes them without failing a call. */
export class Connections {
  private readonly listener: Server;
  private readonly log: Logger;
  private readonly sockets: ReadonlySet<Socket>;
  private readonly sessions = new Set<Http2Session>();

  constructor(listener: Server, http2: Http2Server, log: Logger, timeLimits: TimeLimits) {
    this.listener = listener;
    this.log = log;
    this.sockets = trackSockets(listener);
    const event = listener instanceof TlsServer ? 'secureConnection' : 'connection';
    listener.on(event, (socket: Socket) => {
      // Node announces the session before `emit` returns, and gives no way from a session to its real socket.
      const adopt = (session: Http2Session): void => {
        this.sessions.add(session.once('close', () => this.sessions.delete(session)));
        closeWhenUnresponsive(socket, session, timeLimits);
      };
      http2.on('session', adopt).emit('connection', socket);
      http2.off('session', adopt);
    });
  }

  async close(): Promise<void> {
    const allClosed = new Promise((resolve) => this.listener.close(resolve));
    const waitAtMost = (limit: number): Promise<unknown> =>
      Promise.race([allClosed, sleep(limit, undefined, { ref: false })]);
    if (!(this.listener instanceof TlsServer)) {
      if ([...this.sockets].map(sendShutdownNotice).includes(false)) {
        this.log.warn('this version of Node cannot announce the shutdown to gRPC clients; calls in flight may fail');
      }
      await waitAtMost(noticeGrace);
    }
    for (const session of this.sessions) session.close();
    await waitAtMost(callGrace);
    for (const socket of this.sockets) socket.destroy();
  }
}

/**
 * Frees the socket of a peer that never finishes its handshake, vanishes, or stops reading. To destroy the session is
 * not enough: Node then waits for its last bytes to be sent, and sometimes for the peer to close.
 */
function closeWhenUnresponsive(socket: Socket, session: Http2Session, limits: TimeLimits): void {
  let timer: NodeJS.Timeout | undefined;
  const after = (milliseconds: number, act: () => void): void => {
    clearTimeout(timer);
    if (!socket.destroyed) timer = setTimeout(act, milliseconds).unref();
  };
  const close = (): void => {
    session.destroy();
    after(limits.linger, () => socket.destroy());
  };
  const ping = (): void => {
    after(limits.pingAnswer, close);
    if (session.destroyed) return;
    session.ping((error) => {
      if (!error) after(limits.pingInterval, ping);
    });
  };
  after(limits.request, close);
  session.once('localSettings', () => after(limits.pingInterval, ping));
  socket.once('finish', close).once('close', () => clearTimeout(timer));
}
