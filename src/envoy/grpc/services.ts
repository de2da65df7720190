import { Server, ServerCredentials } from '@grpc/grpc-js';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { limits } from '../../input/limits.ts';
import { Health } from './health.ts';
import { Relay } from './relay.ts';

/** Health and reflection, served by grpc-js. It also answers unknown methods. */
export class GrpcServices {
  private readonly server = new Server({
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': limits.checkBodyBytes,
  });
  private readonly injector = this.server.createConnectionInjector(ServerCredentials.createInsecure());
  private readonly relay = new Relay((connection) => this.injector.injectConnection(connection));
  private readonly health: Health;
  /** Few servers are ever asked, so the proto parser is loaded by the first call. */
  private reflection: Promise<void> | undefined;

  constructor(isReady: () => boolean) {
    this.health = new Health(this.server, isReady);
  }

  async serve(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> {
    if (headers[':path']?.startsWith('/grpc.reflection.')) {
      await (this.reflection ??= import('./reflection.ts').then(({ addReflection }) => addReflection(this.server)));
    }
    this.relay.pass(stream, headers);
  }

  close(): void {
    this.health.close();
  }
}
