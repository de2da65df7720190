import type { Config } from '../../config/schema.ts';
import type { PolicySource, Store } from '../../store/contract.ts';
import type { Logger } from '../../telemetry/types.ts';

export interface Sources {
  readonly store: Store;
  /** The read-only manifests of `--policies`, if any were given. */
  readonly files: PolicySource | undefined;
}

export function openSources(config: Config, log: Logger): Promise<Sources> {
  log.warn(`not built yet: ${config.dsn}`);
  const done = (): Promise<undefined> => Promise.resolve(undefined);
  const store = { start: done, stop: done, write: done, unready: () => undefined, syncAge: () => 0, holds: () => true };
  return Promise.resolve({ store, files: undefined });
}
