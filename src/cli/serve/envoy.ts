import { Authorizer } from '../../envoy/authorizer.ts';
import { startGrpc } from '../../envoy/grpc/server.ts';
import { keyWait } from '../../envoy/identity/key-set.ts';
import { Mapper } from '../../envoy/mapping/mapper.ts';
import type { Listener, Runtime } from './runtime.ts';

export async function startEnvoy(runtime: Runtime): Promise<Listener> {
  const { config, log, store } = runtime;
  const mapper = new Mapper(config, { holds: (namespace) => store.holds(namespace), keyWait, log });
  try {
    await mapper.start();
    const server = await startGrpc(config.grpc, {
      authorizer: new Authorizer({ ...runtime, mapper, dryRun: config.dryRun }),
      isReady: () => Object.keys(runtime.unreadyParts()).length === 0,
      log,
    });
    return { address: server.address, close: () => server.close().finally(() => mapper.stop()) };
  } catch (error) {
    mapper.stop();
    throw error;
  }
}
