import { once } from 'node:events';
import { pino } from 'pino';
import { loadConfig, type ConfigFlags } from '../../config/load.ts';
import { Engine } from '../../engine/engine.ts';
import { runPaced } from '../../pacing/steps.ts';
import type { Sink } from '../../store/contract.ts';
import { version } from '../version.ts';
import { startEnvoy } from './envoy.ts';
import { startOps, startRest } from './rest.ts';
import type { Runtime } from './runtime.ts';
import { openSources } from './stores.ts';

export async function serve(flags: ConfigFlags): Promise<void> {
  const { config } = await loadConfig(flags, process.env);
  const log = pino({ level: config.log.level });
  const engine = new Engine(config);
  let applied = Promise.resolve();
  const sink: Sink = (change) => (applied = applied.then(async () => void (await runPaced(engine.apply(change)))));
  const { store, files } = await openSources(config, log);
  await files?.start(sink);
  await store.start(sink);
  const runtime: Runtime = {
    config,
    version,
    log,
    engine,
    store,
    recordDecision: () => undefined,
    metrics: () => Promise.resolve({ contentType: 'text/plain', body: '' }),
    cannotDecide: () => store.unready(),
    unreadyParts: (): Record<string, string> => {
      const why = store.unready();
      return why === undefined ? {} : { store: why };
    },
  };
  const [rest, grpc, ops] = await Promise.all([startRest(runtime), startEnvoy(runtime), startOps(runtime)]);
  log.info({ rest: rest.address, grpc: grpc.address, ops: ops?.address }, 'listening');
  await Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  await Promise.all([rest.close(), grpc.close(), ops?.close()]);
  await Promise.all([store.stop(), files?.stop()]);
}
