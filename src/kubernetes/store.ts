import type { Config } from '../config/schema.ts';
import type { Store } from '../store/contract.ts';
import type { Logger } from '../telemetry/types.ts';

export function createKubernetesStore(config: Config, log: Logger): Store {
  log.warn(config.dsn);
  throw new Error('not built yet');
}
