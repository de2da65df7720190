import { setTimeout as sleep } from 'node:timers/promises';
import { loadConfig, type ConfigFlags } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { Engine } from '../../engine/engine.ts';
import { InputError } from '../../input/problem.ts';
import type { PolicySource } from '../../store/contract.ts';
import { createDecisionLog } from '../../telemetry/decision-log.ts';
import { LogOutput } from '../../telemetry/log-output.ts';
import { createLog } from '../../telemetry/log.ts';
import { createMetrics } from '../../telemetry/metrics.ts';
import type { Logger } from '../../telemetry/types.ts';
import { version } from '../version.ts';
import { startEnvoy } from './envoy.ts';
import { Lifecycle } from './lifecycle.ts';
import { startOps, startRest } from './rest.ts';
import type { Listener, Runtime } from './runtime.ts';
import { createSink } from './sink.ts';
import { openSources, type Sources } from './stores.ts';

export async function serve(flags: ConfigFlags): Promise<void> {
  const { config, warnings } = await loadConfig(flags, process.env);
  const output = new LogOutput(process.stdout);
  const log = createLog(config.log, output);
  const lifecycle = new Lifecycle(log, output);
  for (const warning of warnings) log.warn(warning);

  const sources = await openSources(config, log);
  const runtime = createRuntime(config, sources, log, output, lifecycle);
  const sink = createSink(runtime.engine, log, (error) => lifecycle.crash(error));
  const listeners = new Map<string, Listener>();
  try {
    await sources.files?.start(sink);
    await sources.store.start(sink);
    lifecycle.beginServing();
    for (const [name, start] of Object.entries({ grpc: startEnvoy, rest: startRest, ops: startOps })) {
      const listener = await start(runtime).catch((error: unknown) => explainListenError(name, error));
      if (listener) listeners.set(name, listener);
    }
    const addresses = Object.fromEntries([...listeners].map(([name, { address }]) => [name, address]));
    log.info({ ...addresses, version, namespace: config.namespace }, 'listening');
    if (config.dryRun) log.warn('dryRun is on: every request from Envoy is let through');

    const signal = await lifecycle.signalled;
    log.info({ signal }, 'stopping');
    // Callers keep coming until their endpoint lists catch up with our failing readiness.
    if (signal === 'SIGTERM') await sleep(config.shutdown.delay);
  } finally {
    await lifecycle.close(async () => {
      await Promise.all([...listeners.values()].map((listener) => listener.close()));
      await Promise.all([sources.store.stop(), sources.files?.stop()]);
    });
  }
}

function createRuntime(
  config: Config,
  { store, files }: Sources,
  log: Logger,
  output: LogOutput,
  lifecycle: Lifecycle,
): Runtime {
  const engine = new Engine(config);
  const sources: [string, PolicySource][] = Object.entries({ store, ...(files && { policies: files }) });
  const unreadyParts = (): Record<string, string> => {
    const parts: Record<string, string> = lifecycle.stopping ? { server: 'shutting down' } : {};
    for (const [name, source] of sources) {
      const why = source.unready();
      if (why !== undefined) parts[name] = why;
    }
    return parts;
  };
  const logDecision = createDecisionLog(config.log.decisions, log, output);
  const { countDecision, scrape } = createMetrics({
    ready: () => Object.keys(unreadyParts()).length === 0,
    counts: () => engine.counts,
    syncAges: () => Object.fromEntries(sources.map(([name, source]) => [name, source.syncAge()])),
    watchRestarts: () => store.watchRestarts?.() ?? 0,
    droppedLogLines: () => output.dropped,
  });
  return {
    config,
    version,
    log,
    engine,
    store,
    unreadyParts,
    metrics: scrape,
    cannotDecide: () => store.unready() ?? files?.unready(),
    recordDecision: (record) => {
      try {
        countDecision(record);
        logDecision(record);
      } catch (error) {
        log.error({ err: error }, 'a decision could not be recorded');
      }
    },
  };
}

function explainListenError(name: string, error: unknown): never {
  if (
    !(error instanceof Error) ||
    !/EADDRINUSE|EADDRNOTAVAIL|EACCES|ENOTFOUND|EAI_AGAIN/.test(error.message) ||
    error instanceof InputError
  ) {
    throw error;
  }
  const section = name === 'rest' ? 'serve' : name;
  throw new InputError(`cannot listen: ${error.message}; set ${section}.host or ${section}.port`);
}
