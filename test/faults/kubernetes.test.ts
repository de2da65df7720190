import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startCluster, type Cluster } from '../e2e/parts/cluster.ts';
import { startRelay } from '../e2e/parts/relay.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { startApiProxy } from './parts/api-proxy.ts';
import { writeTo } from './parts/cluster-store.ts';
import { byForm, minutes, seconds } from './parts/form.ts';
import { startInstance } from './parts/instance.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { World, type Write } from './parts/world.ts';

const rounds = byForm({ short: 1, full: 2 });
const manyPolicies = byForm({ short: 1000, full: 10_000 });
/** Long enough, in the full form, for the controller's pauses to reach their longest. */
const outage = () => sleep(byForm({ short: 0, full: 16 * seconds }));
const isWatch = (url: URL) => url.searchParams.has('watch');

let cluster: Cluster;
let write: Write;

beforeAll(async () => {
  cluster = await startCluster({ crds: false });
  write = writeTo(cluster);
});
afterAll(() => cluster?.stop());

/** A namespace, and a service account with the least rights, whose token is in a file as it is in a pod. */
async function prepare(namespace: string) {
  const tokenFile = join(scratchFolder({ token: await cluster.tokenFor(namespace, 'ketogate') }), 'token');
  const grant = () => cluster.grant(namespace, 'ketogate', { verbs: ['list', 'watch'], namespace });
  return { world: new World(namespace, 'unready'), tokenFile, grant, revoke: await grant() };
}

type Prepared = Awaited<ReturnType<typeof prepare>>;

async function serve({ world, tokenFile }: Prepared, apiServer?: string, kubernetes = {}) {
  const config = { dsn: 'kubernetes', namespace: world.namespace, kubernetes };
  const instance = await startInstance({
    config,
    env: { KUBECONFIG: cluster.kubeconfigFor({ tokenFile }, apiServer) },
  });
  const traffic = await judgedTraffic(world, { grpc: instance.grpc });
  // Kubernetes does not order the events of two watches, so a live change waits between a role and a policy.
  const change = () => world.change(write, () => instance.equals(world));
  return {
    instance,
    traffic,
    change,
    /** Ends a fault. The instance has to catch up in time, and then follow the next change. */
    async recoversAfter(mend?: () => unknown) {
      await traffic.flows();
      world.reveal();
      await mend?.();
      await instance.recovers(world);
      await change();
      await instance.equals(world);
      await traffic.flows();
    },
  };
}

async function inStep(namespace: string, apiServer?: string, kubernetes = {}) {
  const prepared = await prepare(namespace);
  await prepared.world.changeUnseen(write);
  prepared.world.reveal();
  const served = await serve(prepared, apiServer, kubernetes);
  await served.instance.equals(prepared.world);
  await served.instance.willLog('in step with the cluster', 0)();
  return { ...prepared, ...served };
}

async function startApiServer() {
  await cluster.apiServer.start();
  await cluster.crdsServed();
}

// These share one cluster and run in order: the first installs the CRDs.
it('starts with the CRDs missing', async () => {
  const prepared = await prepare('no-crds');
  const { instance, recoversAfter } = await serve(prepared);
  await instance.willLog('the CRDs are not installed', 0)();
  await outage();
  await recoversAfter(() => cluster.installCrds());
});

it('starts with the API server away', async () => {
  const prepared = await prepare('away');
  await prepared.world.changeUnseen(write);
  await cluster.apiServer.kill();
  const { instance, recoversAfter } = await serve(prepared);
  await instance.willLog('ECONNREFUSED', 0)();
  await outage();
  await recoversAfter(startApiServer);
});

it("waits for the roles' list", async () => {
  const proxy = await startApiProxy(cluster);
  const holdRoles = () => proxy.hold((url) => url.pathname.endsWith('accessroles') && !isWatch(url));
  const prepared = await prepare('late-roles');
  await prepared.world.changeUnseen(write);
  const first = holdRoles();
  const { instance, recoversAfter } = await serve(prepared, proxy.url);
  await eventually(() => expect(first.count()).toBeGreaterThan(0));
  await outage();
  expect((await instance.call('GET', '/health/ready')).status).toBe(503);
  await recoversAfter(() => first.release());

  proxy.cut(true);
  await prepared.world.changeUnseen(write);
  const again = holdRoles();
  proxy.cut(false);
  await eventually(() => expect(again.count()).toBeGreaterThan(0));
  await recoversAfter(() => again.release());
});

it.each(['apiServer', 'etcd'] as const)('outlasts a killed %s', { timeout: 6 * minutes }, async (part) => {
  const { world, instance, traffic, change } = await inStep(`killed-${part.toLowerCase()}`);
  for (let round = 0; round < rounds; round++) {
    await cluster[part].kill();
    await traffic.flows();
    if (round === 0) await outage();
    expect((await instance.call('GET', '/health/ready')).status).toBe(200);
    await cluster[part].start();
    await cluster.crdsServed();
    await instance.recovers(world, change);
  }
});

it('lists again after a 410, with a grant deleted meanwhile', async () => {
  const proxy = await startApiProxy(cluster);
  const { world, instance, recoversAfter } = await inStep('gone', proxy.url);
  for (let round = 0; round < rounds; round++) {
    const listsAgain = instance.willLog('the watch is too far behind');
    const renewals = proxy.hold(isWatch);
    await eventually(() => {
      proxy.endWatches();
      expect(renewals.count()).toBeGreaterThanOrEqual(2);
    });
    await world.changeUnseen(write);
    // The API server has forgotten this version, as it would have the real one after a long wait.
    await recoversAfter(() => renewals.release((url) => url.searchParams.set('resourceVersion', '1')));
    await listsAgain();
  }
});

it('gives up connections that have gone silent', async () => {
  const relay = await startRelay(cluster.port);
  const { world, instance, recoversAfter } = await inStep('silent', `https://${relay.address}`);
  const givesUp = instance.willLog('was silent');
  relay.silenceOpenConnections();
  await world.changeUnseen(write);
  await recoversAfter();
  await givesUp();
});

it("takes no policy without its role when only the roles' connection goes silent", async () => {
  const proxy = await startApiProxy(cluster);
  const { world, recoversAfter } = await inStep('half-silent', proxy.url);
  proxy.silenceConnectionOf('accessroles');
  await world.changeUnseen(write);
  await recoversAfter();
});

it('takes up a rotated token', async () => {
  const proxy = await startApiProxy(cluster);
  const { world, instance, tokenFile, recoversAfter } = await inStep('rotated', proxy.url);
  const refused = instance.willLog("does not accept this instance's credentials");
  await cluster.request('DELETE', '/api/v1/namespaces/rotated/serviceaccounts/ketogate');
  await refused(proxy.endWatches);
  await world.changeUnseen(write);
  await recoversAfter(async () => writeFileSync(tokenFile, await cluster.tokenFor('rotated', 'ketogate')));
});

it('outlasts the loss of its RBAC rule', async () => {
  const proxy = await startApiProxy(cluster);
  const { world, instance, revoke, grant, recoversAfter } = await inStep('forbidden', proxy.url);
  const refused = instance.willLog('is forbidden');
  await revoke();
  await refused(proxy.endWatches);
  await world.changeUnseen(write);
  await outage();
  await recoversAfter(grant);
});

it('refuses checks past maxStaleness', async () => {
  const proxy = await startApiProxy(cluster);
  const maxStaleness = byForm({ short: '9s', full: '15s' });
  const { world, recoversAfter } = await inStep('stale', proxy.url, { maxStaleness });
  const { counts } = world.oracle;
  const refusedBefore = counts.refused;
  world.oracle.admit('unready');
  proxy.cut(true);
  await world.changeUnseen(write);
  await eventually(() => expect(counts.refused).toBeGreaterThan(refusedBefore));
  await recoversAfter(() => proxy.cut(false));
});

it(`lists ${manyPolicies} policies again`, { timeout: 15 * minutes }, async () => {
  const proxy = await startApiProxy(cluster);
  const { world, recoversAfter } = await inStep('many', proxy.url);
  proxy.cut(true);
  const ballast = Array.from({ length: manyPolicies }, (_, n) => world.ballast(n));
  ballast.forEach((step) => world.take(step));
  while (ballast.length > 0) await Promise.all(ballast.splice(0, 25).map(write));
  // All of them are new to the first list, and none to the second.
  for (let list = 0; list < 2; list++) {
    proxy.cut(true);
    await world.changeUnseen(write);
    await recoversAfter(() => proxy.cut(false));
  }
});
