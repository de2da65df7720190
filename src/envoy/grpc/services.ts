import { Server } from '@grpc/grpc-js';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { limits } from '../../input/limits.ts';
import { Health } from './health.ts';
import { addReflection } from './reflection.ts';

/** Private to grpc-js, whose public interface takes whole connections only. It is bundled, so tests see each version. */
interface TakesStreams {
  _streamHandler(interceptors: [], stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void;
}

/** Health and reflection, served by grpc-js. It also answers unknown methods. */
export class GrpcServices {
  private readonly server = new Server({
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': limits.checkBodyBytes,
  });
  private readonly health: Health;

  constructor(isReady: () => boolean) {
    this.health = new Health(this.server, isReady);
    addReflection(this.server);
  }

  serve(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    (this.server as unknown as TakesStreams)._streamHandler([], stream, headers);
  }

  close(): void {
    this.health.close();
  }
}
