import type { Listener, Runtime } from './runtime.ts';

export function startEnvoy(runtime: Runtime): Promise<Listener> {
  return Promise.resolve({ address: runtime.config.grpc.host, close: () => Promise.resolve() });
}
