import type { Server } from '@grpc/grpc-js';
import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Authorizer } from '../authorizer.ts';
import { CheckCall } from './check-call.ts';
import { callGuard } from './guard.ts';
import { authorizationService } from './method.ts';
import { streamMapRenewer } from './stream-map.ts';

/** Private to grpc-js, which has no public way to a call's stream. It is bundled, so the tests see each new version. */
interface TakesStreams {
  _streamHandler: (interceptors: unknown, stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;
}

const checkPath = `/${authorizationService}/Check`;

/**
 * grpc-js keeps the connections and serves health and reflection, but checks are answered straight on their streams. Its
 * general call costs more than the decision does, and fails by itself on a bad message, which must be a denial.
 */
export function dispatchCalls(server: Server, authorizer: Authorizer): void {
  const inside = server as unknown as TakesStreams;
  const serveOther = inside._streamHandler.bind(server);
  const guard = callGuard();
  const renewStreamMap = streamMapRenewer();
  inside._streamHandler = (interceptors, stream, headers) => {
    renewStreamMap(stream.session);
    if (headers[':path'] === checkPath) guard(new CheckCall(stream, headers, authorizer));
    else {
      serveOther(interceptors, stream, headers);
      guard({ stream, refuse: () => stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM) });
    }
  };
}
