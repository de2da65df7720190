import { addHealthRoutes } from '../../rest/health.ts';
import { createApp, listen } from '../../rest/http.ts';
import { createRestApp } from '../../rest/server.ts';
import { requestMapper } from '../tools/map-request.ts';
import type { Listener, Runtime } from './runtime.ts';

export async function startRest(runtime: Runtime): Promise<Listener> {
  const { config, log } = runtime;
  return listen(await createRestApp(runtime, requestMapper(config, { log })), config.serve);
}

/** Health and metrics alone, where `ops` is configured. */
export async function startOps(runtime: Runtime): Promise<Listener | undefined> {
  const { ops } = runtime.config;
  if (!ops) return undefined;
  const app = createApp(runtime.log);
  addHealthRoutes(app, runtime);
  return listen(app, ops);
}
