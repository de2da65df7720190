import { setTimeout as sleep } from 'node:timers/promises';
import { ignoredVariableWarnings } from '../config/keto.ts';
import { loadConfig, type ConfigFlags } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import type { Listener } from '../net/listen.ts';
import { loadDenials } from '../request/denials/load.ts';
import { createDecisionLog } from '../telemetry/decision-log.ts';
import { keepWarningOfDryRun } from '../telemetry/dry-run.ts';
import { LogOutput } from '../telemetry/log-output.ts';
import { createLog } from '../telemetry/log.ts';
import { startTracing } from '../telemetry/tracing.ts';
import { greeting } from './greeting.ts';
import { withFewerCollections } from './heap.ts';
import { Lifecycle } from './lifecycle.ts';
import { startListeners } from './listeners.ts';
import { createRuntime } from './runtime.ts';
import { createSink } from './sink.ts';
import { openSources } from './stores.ts';
import { version } from './version.ts';

export async function serve(flags: ConfigFlags): Promise<void> {
  const { config, warnings } = await loadConfig(flags, process.env);
  const output = new LogOutput(process.stdout);
  const isForPerson = process.stdout.isTTY && config.log.format !== 'json';
  const logSettings: Config['log'] = isForPerson ? { ...config.log, format: 'text' } : config.log;
  const log = createLog(logSettings, output);
  const tracing = await startTracing(log, version);
  const writeLine = createDecisionLog(logSettings, output, config.mapping);
  const logDecision = tracing?.around(writeLine) ?? writeLine;
  const lifecycle = new Lifecycle(log, output);
  for (const warning of [...warnings, ...ignoredVariableWarnings(process.env)]) log.warn(warning);

  const denials = await loadDenials(config);
  const sources = await openSources(config, log, process.env);
  const runtime = createRuntime({
    config,
    denials,
    sources,
    log,
    logDecision,
    output,
    isStopping: () => lifecycle.stopping,
  });
  const sink = createSink(runtime, (error) => lifecycle.crash(error));
  const listeners = new Map<string, Listener>();
  try {
    await runtime.mapper.start();
    await withFewerCollections(async () => {
      await sources.files?.start(sink);
      await sources.store.start(sink);
    });
    lifecycle.beginServing();
    for await (const [name, listener] of startListeners(runtime)) listeners.set(name, listener);
    const addresses = Object.fromEntries([...listeners].map(([name, { address }]) => [name, address]));
    if (isForPerson) output.write(greeting(runtime, addresses));
    else log.info({ ...addresses, version: runtime.version, namespace: config.namespace }, 'listening');
    keepWarningOfDryRun(config, log);

    const signal = await lifecycle.signalled;
    log.info({ signal }, 'stopping');
    // Callers keep coming until their endpoint lists catch up with our failing readiness.
    if (signal === 'SIGTERM') await sleep(config.shutdown.delay);
  } finally {
    await lifecycle.close(async () => {
      await Promise.all([...listeners.values()].map((listener) => listener.close()));
      runtime.mapper.stop();
      await Promise.all([sources.store.stop(), sources.files?.stop(), tracing?.stop()]);
    });
  }
}
