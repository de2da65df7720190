import { createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import type { Config } from '../../config/schema.ts';
import { listen, type Listener } from '../../net/listen.ts';
import { defaultTimeLimits } from '../../net/time-limits.ts';
import type { Logger } from '../../telemetry/types.ts';
import type { ExtAuthzAuthorizer } from '../transport.ts';
import { Connections } from './connections.ts';
import { Dispatcher } from './dispatch.ts';
import { reportFailures, type ReportFailure } from './failures.ts';
import { createTlsServer } from './tls.ts';

export interface GrpcParts {
  readonly authorizer: ExtAuthzAuthorizer;
  readonly isReady: () => boolean;
  /** Some route has `body`. */
  readonly takesBodies?: boolean;
  readonly log: Logger;
  readonly onFailure: ReportFailure;
}

/** Envoy's own default. It sends that many on a new connection before it has seen a lower limit, and those would fail. */
const streamsPerConnection = 1024;
const mostConnections = 10_000;

const http2Options = {
  settings: { maxConcurrentStreams: streamsPerConnection },
  // Past this limit Node would reset calls. The guard bounds memory instead, and answers with a denial.
  maxSessionMemory: Number.MAX_SAFE_INTEGER,
};

export async function startGrpc(
  config: Config['grpc'],
  parts: GrpcParts,
  timeLimits = defaultTimeLimits,
): Promise<Listener> {
  const { authorizer, log, onFailure } = parts;
  const listener = config.tls ? await createTlsServer(config.tls, log, onFailure, timeLimits) : createServer();
  listener.maxConnections = mostConnections;
  const dispatcher = new Dispatcher(authorizer, parts.isReady, log, timeLimits, parts.takesBodies);
  const http2 = createHttp2Server({ ...http2Options, unknownProtocolTimeout: timeLimits.request });
  http2.on('stream', (stream, headers) => dispatcher.dispatch(stream, headers));
  http2.on('session', (session) => reportFailures(session, onFailure));
  const connections = new Connections(listener, http2, log, timeLimits);
  const address = await listen(listener, config, 'grpc');
  listener.on('error', (err: Error) => log.warn({ err }, 'the gRPC port could not take a connection'));
  return {
    address,
    close: () => {
      dispatcher.close();
      return connections.close();
    },
  };
}
