import type { ConnectionInjector } from '@grpc/grpc-js';
import { writeSync } from 'node:fs';
import type { Server, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** An HTTP/2 GOAWAY without an error, which names the highest possible stream: "open no more, all yours will be served". */
const shutdownNotice = Buffer.from('000008070000000000' + '7fffffff' + '00000000', 'hex');
const noticeGrace = 500;
const callGrace = 2000;

interface Handle {
  readonly fd: number;
  readonly bytesWritten: number;
  readonly writeQueueSize: number;
}

/** Hands a server's connections to grpc-js, and closes them without failing a call. */
export class Connections {
  private readonly server: Server;
  private readonly injector: ConnectionInjector;
  private readonly plain: boolean;
  private readonly sockets = new Set<Socket>();

  constructor(server: Server, injector: ConnectionInjector, tls: boolean) {
    this.server = server;
    this.injector = injector;
    this.plain = !tls;
    server.on('connection', (socket) => {
      this.sockets.add(socket);
      socket.once('close', () => this.sockets.delete(socket));
    });
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => injector.injectConnection(socket));
  }

  async close(): Promise<void> {
    const allClosed = new Promise((resolve) => this.server.close(resolve));
    const waitAtMost = (limit: number): Promise<unknown> =>
      Promise.race([allClosed, sleep(limit, undefined, { ref: false })]);
    if (this.plain) {
      this.sockets.forEach(sendNotice);
      await waitAtMost(noticeGrace);
    }
    this.injector.destroy();
    await waitAtMost(callGrace);
    for (const socket of this.sockets) socket.destroy();
  }
}

/**
 * Node's own GOAWAY refuses the calls that are already on their way to us. RFC 9113 (6.8) avoids that with a notice
 * sent first, for which Node has no method. So it is written to the descriptor, where no frame is partly sent.
 */
function sendNotice(socket: Socket): void {
  const handle = (socket as Socket & { _handle?: Handle | null })._handle;
  if (!handle || handle.bytesWritten === 0 || handle.writeQueueSize !== 0) return;
  try {
    writeSync(handle.fd, shutdownNotice);
  } catch {
    // The peer has gone or does not read. The GOAWAY that follows deals with it.
  }
}
