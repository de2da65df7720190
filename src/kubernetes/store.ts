import { setMaxListeners } from 'node:events';
import type { Config } from '../config/schema.ts';
import { quote } from '../input/problem.ts';
import { kinds } from '../policy/manifest.ts';
import type { Spec } from '../policy/model.ts';
import { keyText } from '../store/object-key.ts';
import { creationClock } from '../store/clock.ts';
import { StoreError, type ObjectKey, type Edit, type Store } from '../store/contract.ts';
import type { Logger } from '../telemetry/types.ts';
import { AccessReviews } from './access.ts';
import { ApiClient } from './api/client.ts';
import { readClusterConfig } from './api/cluster-config.ts';
import { warnOfOldCrds } from './api/crd-check.ts';
import { Selector } from './selector.ts';
import { StatusWriter } from './status.ts';
import { Controller } from './sync/controller.ts';
import { ResourceWrite } from './write.ts';

type Settings = Pick<
  Config,
  'namespace' | 'rootNamespace' | 'publicNamespaces' | 'kubernetes' | 'mapping' | 'forwardAuth'
>;

const writeMilliseconds = 30_000;
/** Long enough for a first back-off and a replay. */
const reconnectMilliseconds = 5000;

/** Policies and roles as custom resources. It starts at once, and is unready until it has read them all. */
export function createKubernetesStore(config: Settings, log: Logger, env = process.env): Store {
  const { labelSelector, maxStaleness, writeStatus } = config.kubernetes;
  const namespaces = watchedNamespaces(config);
  const collections = kinds.flatMap((kind) =>
    [...(namespaces ?? [undefined])].map((namespace) => ({ kind, namespace })),
  );
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);

  const client = new ApiClient(() => readClusterConfig(env));
  const controller = new Controller({ client, collections, labelSelector }, maxStaleness, log);
  const { cache } = controller;
  const status = writeStatus ? new StatusWriter(client, cache, log, config) : undefined;
  const reviews = new AccessReviews(client, signal);
  const context = { client, cache, reviews, stamp: creationClock(), selector: new Selector(labelSelector) };
  const inTurn = turns();
  const holds = (namespace: string): boolean => namespaces?.has(namespace) ?? true;
  let running: Promise<unknown> | undefined;

  async function write(address: ObjectKey, edit: Edit, token: string | undefined): Promise<Spec | undefined> {
    if (!holds(address.namespace)) {
      const message = `this instance does not watch the namespace ${quote(address.namespace)}`;
      throw new StoreError('invalid', `${message}; add it to kubernetes.namespaces`);
    }
    const deadline = AbortSignal.timeout(writeMilliseconds);
    // Without a watch, a write could be stored and yet not come into force here.
    if (!(await controller.isLiveWithin(reconnectMilliseconds))) {
      throw new StoreError('unavailable', 'this replica is out of touch with the cluster, so nothing was written');
    }
    return inTurn(keyText(address), () => new ResourceWrite(context, address, token, deadline).run(edit));
  }

  async function checkCrds(): Promise<void> {
    if (await cache.until(() => cache.isLoaded, signal)) await warnOfOldCrds(client, log, signal);
  }

  return {
    async start(sink) {
      await client.connect();
      const following = controller.run(sink, (change) => status?.notice(change), signal);
      running = Promise.all([following, status?.run(signal), checkCrds()]);
    },
    async stop() {
      stopping.abort();
      await running;
    },
    unready: () => controller.unready(),
    syncAge: () => controller.age / 1000,
    watchRestarts: () => controller.restarts,
    holds,
    write: (address, edit, { token }) => write(address, edit, token),
    authorize: (request) => reviews.authorize(request),
  };
}

/** `undefined` stands for all. Without the root namespace, its denies would be missing from every check. */
function watchedNamespaces({ namespace, rootNamespace, kubernetes }: Settings): ReadonlySet<string> | undefined {
  const named = kubernetes.namespaces ?? [namespace];
  return named.includes('*') ? undefined : new Set([rootNamespace, ...named]);
}

/** Writes to one object take turns, since side by side all but one would only conflict. */
function turns(): <Result>(key: string, work: () => Promise<Result>) => Promise<Result> {
  const last = new Map<string, Promise<unknown>>();
  return async (key, work) => {
    const turn = (last.get(key) ?? Promise.resolve()).then(work, work);
    last.set(key, turn);
    try {
      return await turn;
    } finally {
      if (last.get(key) === turn) last.delete(key);
    }
  };
}
