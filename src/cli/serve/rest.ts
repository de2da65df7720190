import type { Listener, Runtime } from './runtime.ts';

export function startRest(runtime: Runtime): Promise<Listener> {
  return Promise.resolve({ address: runtime.config.serve.host, close: () => Promise.resolve() });
}

/** Health and metrics alone, where `ops` is configured. */
export function startOps(runtime: Runtime): Promise<Listener | undefined> {
  return Promise.resolve(runtime.config.ops && { address: runtime.config.ops.host, close: () => Promise.resolve() });
}
