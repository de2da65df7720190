import type { Config } from '../../config/schema.ts';
import type { PolicySource, Store } from '../../store/contract.ts';
import { MemoryStore } from '../../store/memory.ts';
import { PolicyFiles } from '../../store/policy-files.ts';
import type { Logger } from '../../telemetry/types.ts';

export interface Sources {
  readonly store: Store;
  /** The read-only manifests of `--policies`, if any were given. */
  readonly files: PolicySource | undefined;
}

export async function openSources(config: Config, log: Logger): Promise<Sources> {
  const { policies, namespace } = config;
  const files = policies.length > 0 ? new PolicyFiles(policies, namespace, log) : undefined;
  return { store: await openStore(config, log), files };
}

async function openStore(config: Config, log: Logger): Promise<Store> {
  if (config.dsn === 'kubernetes') {
    const { createKubernetesStore } = await import('../../kubernetes/store.ts');
    return createKubernetesStore(config, log);
  }
  if (config.dsn !== 'memory') log.warn('this store is not built yet');
  return new MemoryStore();
}
