import type { Config } from '../config/schema.ts';
import { defaultNamespace } from '../request/mapping/namespace.ts';
import { InputError } from '../input/problem.ts';
import type { PolicySource, Store } from '../store/contract.ts';
import { DirectoryStore } from '../store/directory/store.ts';
import { MemoryStore } from '../store/memory.ts';
import { PolicyFiles } from '../store/policy-files.ts';
import type { Logger } from '../telemetry/types.ts';

export interface Sources {
  readonly store: Store;
  /** The read-only manifests of `--policies`, if any were given. */
  readonly files: PolicySource | undefined;
}

/** `environment` is where a store looks for its credentials. */
export async function openSources(config: Config, log: Logger, environment: NodeJS.ProcessEnv): Promise<Sources> {
  const { policies, namespace } = config;
  const fallback = defaultNamespace(config) === undefined ? undefined : config;
  const files = policies.length > 0 ? new PolicyFiles(policies, namespace, log, fallback) : undefined;
  return { store: await openStore(config, log, environment), files };
}

async function openStore(config: Config, log: Logger, environment: NodeJS.ProcessEnv): Promise<Store> {
  const { dsn, namespace } = config;
  if (dsn === 'memory') return new MemoryStore();
  if (/^file:./.test(dsn)) return new DirectoryStore(dsn.slice('file:'.length), namespace, log);
  if (dsn === 'kubernetes') {
    const { createKubernetesStore } = await import('../kubernetes/store.ts');
    return createKubernetesStore(config, log, environment);
  }
  if (/^(mysql|postgres|postgresql):/.test(dsn)) {
    const { openSqlStore } = await import('../store/sql/store.ts');
    return openSqlStore(dsn, { namespace, log, environment });
  }
  // The value may hold a password, so it is not quoted.
  throw new InputError('dsn: expected kubernetes, memory, file:DIR, mysql://… or postgres://…');
}
