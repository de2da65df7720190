import { devNull } from 'node:os';
import { env } from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../config/schema.ts';
import { assemble, type Assembly } from '../request/assembly.ts';
import { createSink } from '../server/sink.ts';
import { openSources, type Sources } from '../server/stores.ts';
import type { Logger } from '../telemetry/types.ts';
import { HeldWarnings } from '../warnings/held.ts';
import { describeMapping } from '../warnings/mapping/description.ts';

/** No proxy is about to give up, so the first token may wait for a distant issuer's keys. */
const keyWait = 2000;
const readinessPollMilliseconds = 10;

/** A database's login comes from the `dsn` alone, and not from the `PG…` variables or the home folder. */
const databaseEnvironment = { PGPASSFILE: devNull, PGSERVICEFILE: devNull };

/** An engine that follows its sources. */
export class Runtime {
  readonly assembly: Assembly;
  readonly warnings: HeldWarnings;
  private readonly sources: Sources;
  private readonly log: Logger;
  /** Why it will never decide again. */
  private ended: string | undefined;

  private constructor(config: Config, sources: Sources, log: Logger) {
    const { store, files } = sources;
    this.sources = sources;
    this.log = log;
    this.assembly = assemble(config, {
      log,
      keyWait,
      holds: (namespace) => store.holds(namespace),
      cannotDecide: () => this.ended ?? store.unready() ?? files?.unready(),
    });
    this.warnings = new HeldWarnings(this.assembly.engine, describeMapping(config));
  }

  /** Resolves once the policies are loaded. If it rejects, it leaves nothing running. */
  static async start(config: Config, log: Logger, signal?: AbortSignal): Promise<Runtime> {
    const sources = await openSources(config, log, config.dsn === 'kubernetes' ? env : databaseEnvironment);
    signal?.throwIfAborted();
    const runtime = new Runtime(config, sources, log);
    const loading = runtime.load();
    try {
      await unlessAborted(loading, signal);
      return runtime;
    } catch (error) {
      // The caller does not wait for a source that hangs. What that source starts afterwards is stopped too.
      void Promise.allSettled([runtime.stop(), loading.finally(() => runtime.stop())]);
      throw error;
    }
  }

  async stop(): Promise<void> {
    this.ended ??= 'the authorizer is closed';
    this.assembly.mapper.stop();
    await Promise.all([this.sources.store.stop(), this.sources.files?.stop()]);
  }

  private async load(): Promise<void> {
    const { assembly, warnings, log } = this;
    const { store, files } = this.sources;
    const sink = createSink({ engine: assembly.engine, warnings, log }, (error) => this.fail(error));
    await assembly.mapper.start();
    await files?.start(sink);
    if (this.ended === undefined) await store.start(sink);
    while (this.ended === undefined && store.unready() !== undefined) await sleep(readinessPollMilliseconds);
    if (this.ended !== undefined) throw new Error(this.ended);
  }

  /** A stale index may allow what was revoked. A server exits, but this process is the app's. */
  private fail(error: unknown): void {
    if (this.ended !== undefined) return;
    this.ended = 'a change could not be applied; close this authorizer and create another';
    this.log.error({ err: error }, this.ended);
  }
}

function unlessAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', abort);
    work.finally(() => signal?.removeEventListener('abort', abort)).then(resolve, reject);
  });
}
