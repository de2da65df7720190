import { startGrpc } from '../envoy/grpc/server.ts';
import { extAuthz } from '../envoy/transport.ts';
import { createForwardAuthServer, listenForProxies } from '../forward-auth/server.ts';
import { forwardAuth } from '../forward-auth/transport.ts';
import type { Listener } from '../net/listen.ts';
import { defaultTimeLimits } from '../net/time-limits.ts';
import { Authorizer } from '../request/authorizer.ts';
import { addHealthRoutes } from '../rest/health.ts';
import { createApp, listen } from '../rest/http.ts';
import { createRestApp } from '../rest/server.ts';
import type { GrpcFailure } from '../telemetry/types.ts';
import { PortWarnings } from './port-warnings.ts';
import type { Runtime } from './runtime.ts';

/** One at a time, so that the caller can close those that were opened before one failed. */
export async function* startListeners(
  runtime: Runtime,
  timeLimits = defaultTimeLimits,
): AsyncGenerator<[name: string, Listener]> {
  const { config, log } = runtime;
  const parts = { ...runtime, dryRun: config.dryRun, claimHeaders: runtime.mapper.identities.headerNames };
  const authorizer = new Authorizer(extAuthz, parts);
  const isReady = (): boolean => Object.keys(runtime.unreadyParts()).length === 0;
  const warnings = new PortWarnings(log, config.grpc.tls !== undefined);
  const onFailure = (cause: GrpcFailure): void => {
    runtime.countGrpcFailure(cause);
    warnings.grpcFailed(cause);
  };
  const takesBodies = config.mapping.routes.some(({ body }) => body);
  const grpc = await startGrpc(config.grpc, { authorizer, isReady, takesBodies, log, onFailure }, timeLimits);
  warnings.addresses.grpc = grpc.address;
  yield ['grpc', grpc];

  const app = await createRestApp(runtime, timeLimits);
  warnings.watchHttpPort(app.server, 'REST');
  const rest = await listen(app, config.serve, 'serve');
  warnings.addresses.rest = rest.address;
  yield ['rest', rest];

  if (config.forwardAuth) {
    const transport = forwardAuth(config.forwardAuth, config.mapping.namespaces);
    const server = createForwardAuthServer(new Authorizer(transport, parts), timeLimits);
    warnings.watchHttpPort(server, 'forward-auth');
    yield ['forwardAuth', await listenForProxies(server, config.forwardAuth)];
  }

  if (!config.ops) return;
  const ops = createApp(log, undefined, timeLimits);
  addHealthRoutes(ops, runtime);
  warnings.watchHttpPort(ops.server, 'ops');
  yield ['ops', await listen(ops, config.ops, 'ops')];
}
