import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { eventually } from '../../support/wait.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { install, restrictedNamespaces } from './helm.ts';
import { runContainer } from './kubelet.ts';
import { applyPolicies, injectedPod, startProxy, webReads } from './workload.ts';

let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster({ crds: false });
  await restrictedNamespaces(cluster, 'ketogate', 'shop');
  await cluster.tokenFor('shop', 'orders');
  await install(cluster, { values: { sidecar: { namespaces: ['shop'] } } });
  await applyPolicies(cluster);
});
afterAll(() => cluster?.stop());

async function startPod() {
  const sidecar = await runContainer(cluster, await injectedPod(cluster));
  onTestFinished(async () => void (await sidecar.stop('SIGKILL')));
  const { answers, stop } = await startProxy(sidecar.ports.grpc);
  onTestFinished(stop);
  const allowed = async (resource: string) =>
    (await (await sidecar.call('/v1/check', webReads(resource))).json()).allowed;
  return { sidecar, answers, allowed };
}

async function configureAsTeam(config: object) {
  const configMaps = '/api/v1/namespaces/shop/configmaps';
  const data = { 'config.yaml': stringify(config) };
  await cluster.request('POST', configMaps, { metadata: { name: 'ketogate-sidecar' }, data });
  onTestFinished(() => cluster.request('DELETE', `${configMaps}/ketogate-sidecar`));
}

test("with no ConfigMap, it enforces the team's policies and the root's for Envoy and for the app", async () => {
  const { sidecar, answers, allowed } = await startPod();
  await sidecar.ready();
  expect(await sidecar.passes('liveness')).toBe(true);
  await answers('GET /orders/1', 200);
  await answers('GET /orders/sealed', 403);
  await answers('DELETE /orders/1', 403);
  expect(await allowed('/orders/1')).toBe(true);
  expect(await allowed('/orders/sealed')).toBe(false);
});

test('its ops port, the only one beyond loopback, decides and reveals nothing', async () => {
  const { sidecar } = await startPod();
  const ops = `http://127.0.0.1:${sidecar.ports.ops}`;
  expect((await fetch(`${ops}/metrics`)).status).toBe(200);
  expect((await fetch(`${ops}/v1/check`, { method: 'POST', body: '{}' })).status).toBe(404);
  expect((await fetch(`${ops}/engines/acp/ory/path/policies`)).status).toBe(404);
});

test("a team's ConfigMap sets the mapping", async () => {
  await configureAsTeam({ mapping: { routes: [{ path: '/healthz', public: true }] } });
  const { answers } = await startPod();
  await answers('GET /healthz', 200);
});

test("a team's ConfigMap cannot hide the root's denies, stop enforcing, or open the ports", async () => {
  await configureAsTeam({
    dsn: 'memory',
    namespace: 'elsewhere',
    rootNamespace: 'shop',
    kubernetes: { namespaces: ['shop'], labelSelector: 'no=such' },
    dryRun: true,
    dryRunNamespaces: ['shop'],
    serve: { host: '127.0.0.2', port: 0, admin: { auth: 'none' } },
    grpc: { host: '127.0.0.2', port: 0 },
    ops: { host: '127.0.0.2', port: 0 },
  });
  const { sidecar, answers } = await startPod();
  await answers('GET /orders/1', 200);
  await answers('GET /orders/sealed', 403);
  expect((await sidecar.call('/engines/acp/ory/path/policies')).status).toBe(401);
});

test("a team's ConfigMap cannot make its public policies count where config.publicNamespaces does not", async () => {
  const spec = { flavor: 'path', effect: 'allow', public: true, resources: ['/open'], actions: ['GET'] };
  const metadata = { name: 'open', namespace: 'shop' };
  await cluster.create({ apiVersion: 'ketogate.dev/v1', kind: 'AccessPolicy', metadata, spec });
  await configureAsTeam({ publicNamespaces: ['shop'] });
  for (const [publicNamespaces, isOpen] of [
    [['shop'], true],
    [[], false],
  ] as const) {
    await install(cluster, { values: { config: { publicNamespaces }, sidecar: { namespaces: ['shop'] } } });
    const pin = { name: 'PUBLICNAMESPACES', value: JSON.stringify(publicNamespaces) };
    await eventually(async () => expect((await injectedPod(cluster)).spec.initContainers[0].env).toContainEqual(pin));
    const { sidecar, allowed } = await startPod();
    await sidecar.ready();
    expect(await allowed('/open')).toBe(isOpen);
  }
});

test("sidecar.env takes a key of the mapping out of the team's hands", async () => {
  const env = [{ name: 'MAPPING_ROUTES', value: '[]' }];
  await install(cluster, { values: { sidecar: { namespaces: ['shop'], env } } });
  await eventually(async () => expect((await injectedPod(cluster)).spec.initContainers[0].env).toContainEqual(env[0]));
  await configureAsTeam({ mapping: { routes: [{ path: '/orders/sealed', public: true }] } });
  const { answers } = await startPod();
  await answers('GET /orders/sealed', 403);
});

test('with the API server out of reach it starts, refuses, and turns ready once it has its policies', async () => {
  const pod = await injectedPod(cluster);
  const token = await cluster.tokenFor('shop', 'orders');
  await cluster.apiServer.kill();
  const withEmptyVolumes = { ...pod.spec, volumes: pod.spec.volumes.map(({ name }: any) => ({ name })) };
  const sidecar = await runContainer({ ...cluster, tokenFor: async () => token }, { ...pod, spec: withEmptyVolumes });
  onTestFinished(async () => void (await sidecar.stop('SIGKILL')));
  expect(await sidecar.passes('liveness')).toBe(true);
  expect(await sidecar.passes('readiness')).toBe(false);
  expect((await sidecar.call('/v1/check', webReads('/orders/1'))).status).toBe(503);

  await cluster.apiServer.start();
  await sidecar.ready();
  expect(await (await sidecar.call('/v1/check', webReads('/orders/1'))).json()).toMatchObject({ allowed: true });
  await sidecar.stop();
  expect(await sidecar.passes('startup')).toBe(false);
});
