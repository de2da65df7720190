import type { Config } from '../config/schema.ts';
import { assemble } from '../request/assembly.ts';
import type { Instance } from '../rest/instance.ts';
import type { PolicySource } from '../store/contract.ts';
import type { LogOutput } from '../telemetry/log-output.ts';
import { createMetrics } from '../telemetry/metrics.ts';
import type { GrpcFailure, Logger, RecordDecision } from '../telemetry/types.ts';
import { HeldWarnings } from '../warnings/held.ts';
import { describeMapping } from '../warnings/mapping/description.ts';
import { version } from './version.ts';
import type { Sources } from './stores.ts';

/** What the servers of one `serve` share. */
export interface Runtime extends Instance {
  readonly dryRunNamespaces: ReadonlySet<string>;
  readonly countGrpcFailure: (cause: GrpcFailure) => void;
}

interface RuntimeParts {
  readonly config: Config;
  readonly denials?: Runtime['denials'];
  readonly sources: Sources;
  readonly log: Logger;
  readonly logDecision: RecordDecision;
  readonly output: LogOutput;
  readonly isStopping: () => boolean;
}

/** Throws an `InputError` for a mistake in the mapping. */
export function createRuntime({ config, log, logDecision, output, isStopping, ...rest }: RuntimeParts): Runtime {
  const { store, files } = rest.sources;
  const assembly = assemble(config, {
    log,
    holds: (namespace) => store.holds(namespace),
    cannotDecide: () => store.unready() ?? files?.unready(),
  });
  const warnings = new HeldWarnings(assembly.engine, describeMapping(config));
  const sources: [string, PolicySource][] = Object.entries({ store, ...(files && { policies: files }) });
  const unreadyParts = (): Record<string, string> => {
    const parts: Record<string, string> = isStopping() ? { server: 'shutting down' } : {};
    for (const [name, source] of sources) {
      const why = source.unready();
      if (why !== undefined) parts[name] = why;
    }
    return parts;
  };
  const { countDecision, countGrpcFailure, scrape } = createMetrics({
    version,
    ready: () => Object.keys(unreadyParts()).length === 0,
    dryRun: () => config.dryRun,
    dryRunNamespaces: () => config.dryRunNamespaces.length,
    counts: (kind) => warnings.countsOf(kind),
    syncAges: () => Object.fromEntries(sources.map(([name, source]) => [name, source.syncAge()])),
    keysLoaded: () => assembly.mapper.identities.keysLoaded(),
    brokenKeyFiles: () => assembly.mapper.identities.brokenKeyFiles(),
    watchRestarts: () => store.watchRestarts?.() ?? 0,
    droppedLogLines: () => output.dropped,
  });
  return {
    ...assembly,
    warnings,
    config,
    version,
    log,
    denials: rest.denials,
    dryRunNamespaces: new Set(config.dryRunNamespaces),
    store,
    unreadyParts,
    countGrpcFailure,
    metrics: scrape,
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
