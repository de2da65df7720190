import type { Config } from '../../config/schema.ts';
import type { Engine } from '../../engine/engine.ts';
import type { Store } from '../../store/contract.ts';
import type { Logger, RecordDecision } from '../../telemetry/types.ts';

/** What the servers of one `serve` share. */
export interface Runtime {
  readonly config: Config;
  readonly version: string;
  readonly log: Logger;
  readonly engine: Engine;
  readonly store: Store;
  readonly recordDecision: RecordDecision;
  readonly metrics: () => Promise<{ contentType: string; body: string }>;
  /** Why checks must be refused right now, if they must. */
  readonly cannotDecide: () => string | undefined;
  /** The parts that are not ready, and why. While shutting down, an instance is not ready but still decides. */
  readonly unreadyParts: () => Record<string, string>;
}

export interface Listener {
  /** Where it listens, with the port that it got: `127.0.0.1:9191`, or `unix:PATH`. */
  readonly address: string;
  /** Finishes the calls under way, then closes. */
  close(): Promise<void>;
}
