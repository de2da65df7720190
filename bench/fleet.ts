import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { configSchema } from '../src/config/schema.ts';
import { createKubernetesStore } from '../src/kubernetes/store.ts';
import type { Store } from '../src/store/contract.ts';
import { startCluster, type Cluster } from '../test/e2e/parts/cluster.ts';
import { forwardTo } from '../test/e2e/parts/relay.ts';
import { manifestOf, policy } from '../test/support/objects.ts';
import { eventually } from '../test/support/wait.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { median } from './statistics.ts';

const fleetSize = 200;
const namespaces = { namespace: 'shop', rootNamespace: 'default' };
const policies = 100;
const idleMinutes = 10;
const patience = 300_000;

type Counted = Pick<Cluster, 'requestCounts'>;
type Counts = Awaited<ReturnType<Counted['requestCounts']>>;

/** Sidecars' stores, each with its own HTTP/2 connection. They share this process, and feed no engine. */
class Fleet {
  private readonly stores: Store[] = [];
  /** For each policy's id, when each store delivered it. */
  private readonly arrivals = new Map<string, number[]>();
  private readonly cluster: Cluster;
  private readonly kubeconfig: string;
  private denies = 0;

  constructor(cluster: Cluster, kubeconfig: string) {
    this.cluster = cluster;
    this.kubeconfig = kubeconfig;
  }

  async growTo(size: number): Promise<void> {
    const { kubernetes, mapping } = configSchema.parse({});
    const config = { ...namespaces, kubernetes, mapping };
    while (this.stores.length < size) {
      const store = createKubernetesStore(config, pino({ enabled: false }), { KUBECONFIG: this.kubeconfig });
      this.stores.push(store);
      await store.start(({ put }) => {
        for (const { spec } of put) this.arrivals.get(spec.id)?.push(performance.now());
        return Promise.resolve();
      });
    }
    await this.until(() => this.stores.every((store) => store.unready() === undefined && store.syncAge() === 0));
  }

  /** Creates a deny, and gives the milliseconds from then until each store had it. */
  async spreadDeny(): Promise<number[]> {
    const id = `deny-${this.denies++}`;
    const arrivals: number[] = [];
    this.arrivals.set(id, arrivals);
    const sentAt = performance.now();
    await eventually(() => this.cluster.create(manifestOf(policy({ id, effect: 'deny', namespace: 'shop' }))));
    await this.until(() => arrivals.length === this.stores.length);
    return arrivals.map((at) => at - sentAt);
  }

  async stop(): Promise<void> {
    await Promise.all(this.stores.map((store) => store.stop()));
  }

  private until(condition: () => boolean): Promise<void> {
    return eventually(() => {
      if (!condition()) throw new Error('the fleet is not in step');
    }, patience);
  }
}

async function requestsOf(server: Counted, before?: Counts): Promise<Row['figures']> {
  const counts = await server.requestCounts();
  const names = ['probes', 'watches', 'lists'] as const;
  return Object.fromEntries(names.map((name) => [name, counts[name] - (before?.[name] ?? 0)]));
}

async function measureDenies(fleet: Fleet, size: number): Promise<Row> {
  await fleet.growTo(size);
  const waits: number[] = [];
  for (let round = 0; round < 20; round++) waits.push(Math.max(...(await fleet.spreadDeny())));
  const figures = { 'median s': median(waits) / 1000, 'slowest s': Math.max(...waits) / 1000 };
  return { what: `20 denies, each to all of ${size}`, policies, figures };
}

/** Call it as soon as the server is ready. In step is who has a deny that is created then. */
async function measureRecovery(what: string, fleet: Fleet, server: Counted, before?: Counts): Promise<Row> {
  const waits = await fleet.spreadDeny();
  await fleet.growTo(fleetSize);
  const times = { 'median s': median(waits) / 1000, 'slowest s': Math.max(...waits) / 1000 };
  return { what, policies, figures: { ...times, ...(await requestsOf(server, before)) } };
}

/** What a fleet of sidecars asks of a real API server, by that server's own count. The fleet has one core to itself. */
export async function measureFleet(rig: Rig): Promise<Row[]> {
  rig.moveTo(0);
  const cluster = await startCluster();
  const spare = await cluster.addApiServer();
  rig.moveTo(1);
  const balancer = await forwardTo(spare.port);
  const token = await cluster.tokenFor('shop', 'sidecar');
  await cluster.grant('shop', 'sidecar', { verbs: ['list', 'watch'] });
  for (let n = 0; n < policies; n++) await cluster.create(manifestOf(policy({ id: `p-${n}`, namespace: 'shop' })));

  const fleet = new Fleet(cluster, cluster.kubeconfigFor(token, `https://${balancer.address}`));
  const rows = [await measureDenies(fleet, 1), await measureDenies(fleet, fleetSize)];

  const beforeFailover = await cluster.requestCounts();
  balancer.redirect(cluster.port);
  await spare.kill();
  rows.push(await measureRecovery('failover to a second API server', fleet, cluster, beforeFailover));

  // Until the watches have lasted, the next failure would count as the second in a row.
  await sleep(15_000);
  const killedAt = performance.now();
  await cluster.apiServer.kill();
  rig.moveTo(0);
  const started = cluster.apiServer.start();
  rig.moveTo(1);
  await started;
  const downSeconds = Math.round((performance.now() - killedAt) / 1000);
  rows.push(await measureRecovery(`restart of the only one, ready after ${downSeconds} s`, fleet, cluster));

  const beforeIdle = await cluster.requestCounts();
  await sleep(idleMinutes * 60_000);
  rows.push({ what: `${idleMinutes} idle minutes`, policies, figures: await requestsOf(cluster, beforeIdle) });

  await fleet.stop();
  balancer.close();
  await cluster.stop();
  return rows;
}
