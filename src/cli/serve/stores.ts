import type { Config } from '../../config/schema.ts';
import { FileError } from '../../input/file-problem.ts';
import type { PolicySource, Store } from '../../store/contract.ts';
import { readManifestFiles } from '../../store/manifest-files.ts';
import { MemoryStore } from '../../store/memory.ts';
import type { Logger } from '../../telemetry/types.ts';

export interface Sources {
  readonly store: Store;
  /** The read-only manifests of `--policies`, if any were given. */
  readonly files: PolicySource | undefined;
}

export async function openSources(config: Config, log: Logger): Promise<Sources> {
  const files: PolicySource = {
    async start(sink) {
      const { manifests, problems } = await readManifestFiles(config.policies, config.namespace);
      if (problems.length > 0) throw new FileError(problems);
      await sink({ put: manifests.map(({ object }) => object), remove: [] });
    },
    stop: () => Promise.resolve(),
    unready: () => undefined,
    syncAge: () => 0,
  };
  return { store: await openStore(config, log), files: config.policies.length > 0 ? files : undefined };
}

async function openStore(config: Config, log: Logger): Promise<Store> {
  if (config.dsn === 'kubernetes') {
    const { createKubernetesStore } = await import('../../kubernetes/store.ts');
    return createKubernetesStore(config, log);
  }
  if (config.dsn !== 'memory') log.warn('this store is not built yet');
  return new MemoryStore();
}
