import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { verdictReasons } from '../engine/decision.ts';
import type { Kind } from '../policy/model.ts';
import type { DecisionRecord, GrpcFailure, RecordDecision } from './types.ts';

/** What is read at the time of a scrape. */
export interface Readings {
  readonly version: string;
  ready(): boolean;
  dryRun(): boolean;
  dryRunNamespaces(): number;
  /** By state. */
  counts(kind: Kind): Record<string, number>;
  syncAges(): Record<string, number>;
  keysLoaded(): Record<string, boolean>;
  brokenKeyFiles(): Record<string, boolean>;
  watchRestarts(): number;
  droppedLogLines(): number;
}

export interface Metrics {
  readonly countDecision: RecordDecision;
  readonly countGrpcFailure: (cause: GrpcFailure) => void;
  readonly scrape: () => Promise<{ contentType: string; body: string }>;
}

const lagProbeMilliseconds = 50;

/** No label holds a user's text, so the number of series is fixed. */
export function createMetrics(readings: Readings): Metrics {
  const registry = new Registry();
  addReadings(registry, readings);
  addEventLoopLag(registry);
  return {
    countDecision: addDecisions(registry),
    countGrpcFailure: addGrpcFailures(registry),
    scrape: async () => ({ contentType: registry.contentType, body: await registry.metrics() }),
  };
}

function addDecisions(registry: Registry): RecordDecision {
  const registers = [registry];
  // Counted here until the next scrape, since the library checks and joins the labels on every call.
  const uncollected: Record<DecisionRecord['entryPoint'], Map<string, number>> = {
    envoy: new Map(),
    forward_auth: new Map(),
    rest: new Map(),
  };
  const decisions = new Counter({
    name: 'ketogate_decisions_total',
    help: 'Decisions, by entry point and reason.',
    labelNames: ['entry_point', 'reason'],
    registers,
    collect() {
      for (const [entry_point, counts] of Object.entries(uncollected)) {
        for (const [reason, count] of counts) this.inc({ entry_point, reason }, count);
        counts.clear();
      }
    },
  });
  const duration = new Histogram({
    name: 'ketogate_decision_duration_seconds',
    help: 'Time from a decoded request to its decision.',
    labelNames: ['entry_point'],
    buckets: [0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.2, 1],
    registers,
  });
  const dryRuns = new Counter({
    name: 'ketogate_dry_run_decisions_total',
    help: 'Answers that would have been different without dry-run, by the reason that they would have had.',
    labelNames: ['scope', 'reason'],
    registers,
  });
  // A series that first appears with its first event hides that event from `rate`.
  for (const entry_point of Object.keys(uncollected)) {
    duration.zero({ entry_point });
    for (const reason of verdictReasons) decisions.inc({ entry_point, reason }, 0);
  }
  return ({ entryPoint, reason, milliseconds, letThrough, dryRun }) => {
    const counts = uncollected[entryPoint];
    counts.set(reason, (counts.get(reason) ?? 0) + 1);
    duration.observe({ entry_point: entryPoint }, milliseconds / 1000);
    if (letThrough) dryRuns.inc({ scope: 'instance', reason });
    if (dryRun) dryRuns.inc({ scope: 'policy', reason: dryRun.reason });
  };
}

function addGrpcFailures(registry: Registry): Metrics['countGrpcFailure'] {
  const failures = new Counter({
    name: 'ketogate_grpc_failures_total',
    help: 'Calls and connections on the gRPC port that got no answer, by cause.',
    labelNames: ['cause'],
    registers: [registry],
  });
  const causes: GrpcFailure[] = ['cancelled', 'connection_dropped', 'malformed', 'wrong_protocol'];
  for (const cause of causes) failures.inc({ cause }, 0);
  return (cause) => failures.inc({ cause });
}

function addReadings(registry: Registry, readings: Readings): void {
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });
  const gaugeBy = (label: string, name: string, help: string, read: () => Record<string, number>): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      labelNames: [label],
      collect() {
        for (const [key, value] of Object.entries(read())) this.set({ [label]: key }, value);
      },
    });
  const total = (name: string, help: string, read: () => number): Counter =>
    new Counter({
      name,
      help,
      registers,
      collect() {
        this.reset();
        this.inc(read());
      },
    });

  gaugeBy('version', 'ketogate_build_info', 'Always 1. Its label is the version.', () => ({ [readings.version]: 1 }));
  gauge('ketogate_ready', '1 while the instance is ready.', () => Number(readings.ready()));
  gauge('ketogate_dry_run', '1 while dryRun lets every request from Envoy through.', () => Number(readings.dryRun()));
  gauge('ketogate_dry_run_namespaces', 'Namespaces that dryRunNamespaces lists.', () => readings.dryRunNamespaces());
  gaugeBy('state', 'ketogate_policies', 'Policies held, by state.', () => readings.counts('AccessPolicy'));
  gaugeBy('state', 'ketogate_roles', 'Roles held, by state.', () => readings.counts('AccessRole'));
  gaugeBy('source', 'ketogate_sync_age_seconds', 'Time since a source was last known to be up to date.', () =>
    readings.syncAges(),
  );
  gaugeBy('issuer', 'ketogate_issuer_keys_loaded', "1 once a token issuer's keys have loaded.", () =>
    Object.fromEntries(Object.entries(readings.keysLoaded()).map(([issuer, isLoaded]) => [issuer, Number(isLoaded)])),
  );
  gaugeBy(
    'file',
    'ketogate_api_key_file_broken',
    '1 while a file of API keys is broken, and its last good keys stay.',
    () =>
      Object.fromEntries(Object.entries(readings.brokenKeyFiles()).map(([file, isBroken]) => [file, Number(isBroken)])),
  );
  total('ketogate_watch_restarts_total', 'Kubernetes watches that broke and were started again.', () =>
    readings.watchRestarts(),
  );
  total('ketogate_log_lines_dropped_total', 'Log lines that the reader left no room for.', () =>
    readings.droppedLogLines(),
  );
  gauge('ketogate_process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  total('ketogate_process_cpu_seconds_total', 'User and system CPU time.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
}

function addEventLoopLag(registry: Registry): void {
  const lag = new Histogram({
    name: 'ketogate_event_loop_lag_seconds',
    help: `How late a timer ran that is due every ${lagProbeMilliseconds} ms.`,
    buckets: [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1],
    registers: [registry],
  });
  let last = performance.now();
  setInterval(() => {
    const now = performance.now();
    lag.observe(Math.max(0, now - last - lagProbeMilliseconds) / 1000);
    last = now;
  }, lagProbeMilliseconds).unref();
}
