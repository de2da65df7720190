import { Authorizer } from '../../envoy/authorizer.ts';
import { startGrpc } from '../../envoy/grpc/server.ts';
import { InputError } from '../../input/problem.ts';
import { addHealthRoutes } from '../../rest/health.ts';
import { createApp, listen } from '../../rest/http.ts';
import { createRestApp } from '../../rest/server.ts';
import { requestMapper } from '../tools/map-request.ts';
import type { Listener, Runtime } from './runtime.ts';

const cannotListen = /EADDRINUSE|EADDRNOTAVAIL|EACCES|ENOTFOUND|EAI_AGAIN/;

/** One at a time, so that the caller can close those that were opened before one failed. */
export async function* startListeners(runtime: Runtime): AsyncGenerator<[name: string, Listener]> {
  const { config, log, mapper } = runtime;
  const authorizer = new Authorizer({ ...runtime, dryRun: config.dryRun });
  const isReady = (): boolean => Object.keys(runtime.unreadyParts()).length === 0;
  yield ['grpc', await explained('grpc', startGrpc(config.grpc, { authorizer, isReady, log }))];

  const rest = await createRestApp(runtime, requestMapper(config, mapper));
  yield ['rest', await explained('serve', listen(rest, config.serve))];

  if (!config.ops) return;
  const ops = createApp(log);
  addHealthRoutes(ops, runtime);
  yield ['ops', await explained('ops', listen(ops, config.ops))];
}

function explained(section: string, listening: Promise<Listener>): Promise<Listener> {
  return listening.catch((error: unknown) => {
    if (error instanceof InputError || !(error instanceof Error) || !cannotListen.test(error.message)) throw error;
    throw new InputError(`cannot listen: ${error.message}; set ${section}.host or ${section}.port`);
  });
}
