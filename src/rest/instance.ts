import type { Config } from '../config/schema.ts';
import type { Assembly } from '../request/assembly.ts';
import type { Denials } from '../request/denials/denials.ts';
import type { Store } from '../store/contract.ts';
import type { Logger, RecordDecision } from '../telemetry/types.ts';
import type { HeldWarnings } from '../warnings/held.ts';

/** What the REST API needs of the running instance. */
export interface Instance extends Assembly {
  readonly config: Config;
  readonly denials?: Denials | undefined;
  readonly version: string;
  readonly log: Logger;
  readonly store: Store;
  readonly warnings: HeldWarnings;
  readonly recordDecision: RecordDecision;
  readonly metrics: () => Promise<{ contentType: string; body: string }>;
  /** The parts that are not ready, and why. While shutting down, an instance is not ready but still decides. */
  readonly unreadyParts: () => Record<string, string>;
}
