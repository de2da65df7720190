import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { projectRoot } from '../../support/ketogate.ts';
import { releasedChart } from '../../support/last-release.ts';
import { eventually } from '../../support/wait.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { install, manifestsIn, may, podOf, restrictedNamespaces, upgradeReusingValues } from './helm.ts';
import { appContainer, injectedPod, workload } from './workload.ts';

let cluster: Cluster;

const sidecar = { namespaces: ['shop', 'blog'], dryRunNamespaces: ['blog'], serviceAccounts: { blog: ['orders'] } };
const whole = { cpu: '1', memory: '350Mi' };
const namespaceResources = { blog: { requests: whole, limits: { cpu: 1 } } };

beforeAll(async () => {
  cluster = await startCluster({ crds: false });
  await restrictedNamespaces(cluster, 'ketogate', 'shop', 'blog', 'other');
  for (const namespace of ['shop', 'blog', 'other']) await cluster.tokenFor(namespace, 'orders');
  await install(cluster, { values: { sidecar: { ...sidecar, namespaceResources } } });
  await injectedPod(cluster);
});
afterAll(() => cluster?.stop());

const names = (list: any[] = []) => list.map(({ name }) => name);
const variable = (pod: any, name: string) => pod.spec.initContainers[0].env.find((v: any) => v.name === name).value;

test('a labelled pod gets a native sidecar after its own init containers, and stays restricted', async () => {
  const { spec } = await injectedPod(cluster, { spec: { initContainers: [{ ...appContainer, name: 'migrate' }] } });
  expect(names(spec.initContainers)).toEqual(['migrate', 'ketogate']);
  expect(spec.initContainers[1].restartPolicy).toBe('Always');
  expect(names(spec.containers)).toEqual(['orders']);
});

test('a pod that is made from an injected one has the sidecar once', async () => {
  const first = await injectedPod(cluster);
  const copy = await podOf(cluster, workload({ spec: first.spec }));
  expect(copy.spec).toEqual(first.spec);
});

test.each([
  ['has no label', { labels: {} }],
  ['has the label set to false', { labels: { 'ketogate.dev/inject': 'false' } }],
  ['is in a namespace that the release does not list', { namespace: 'other' }],
])('a pod comes back untouched if it %s', async (_why, options) => {
  const { spec } = await podOf(cluster, workload(options));
  expect(JSON.stringify(spec)).not.toContain('ketogate');
});

test('the sidecar has a token, and the app none, when the pod turns the automatic one off', async () => {
  const { spec } = await injectedPod(cluster, { spec: { automountServiceAccountToken: false } });
  expect(spec.initContainers[0].volumeMounts).toContainEqual(
    expect.objectContaining({ mountPath: '/var/run/secrets/kubernetes.io/serviceaccount' }),
  );
  expect(spec.containers[0].volumeMounts).toBeUndefined();
});

test('REST and gRPC stay on loopback, and the kubelet can reach ops', async () => {
  const pod = await injectedPod(cluster);
  const hosts = ['SERVE_HOST', 'GRPC_HOST', 'OPS_HOST'].map((name) => variable(pod, name));
  expect(hosts).toEqual(['127.0.0.1', '127.0.0.1', '::']);
});

test('only the namespaces that the release names are in dry-run', async () => {
  expect(variable(await injectedPod(cluster), 'DRYRUN')).toBe('false');
  expect(variable(await injectedPod(cluster, { namespace: 'blog' }), 'DRYRUN')).toBe('true');
});

const guaranteed = { containers: [{ ...appContainer, resources: { requests: whole, limits: whole } }] };

test("a Guaranteed pod stays so where the namespace's own resources make the sidecar Guaranteed", async () => {
  const classIn = async (namespace: string) =>
    (await injectedPod(cluster, { namespace, spec: guaranteed })).status.qosClass;
  expect(await classIn('blog')).toBe('Guaranteed');
  expect(await classIn('shop')).toBe('Burstable');
});

test("a quota on limits.cpu admits a pod where the namespace's own resources give the sidecar that limit", async () => {
  const hard = { 'limits.cpu': '10' };
  const podIn = (namespace: string) => podOf(cluster, workload({ namespace, spec: guaranteed }));
  for (const namespace of ['blog', 'shop']) {
    const quotas = `/api/v1/namespaces/${namespace}/resourcequotas`;
    await cluster.request('POST', quotas, { metadata: { name: 'cpu' }, spec: { hard } });
    onTestFinished(async () => {
      await cluster.request('DELETE', `${quotas}/cpu`);
      await injectedPod(cluster, { namespace });
    });
    // Admission reads the status, and no controller here writes it.
    await cluster.request('PATCH', `${quotas}/cpu/status`, { status: { hard, used: { 'limits.cpu': '0' } } });
  }
  await eventually(() => expect(podIn('shop')).rejects.toThrow('must specify limits.cpu for: ketogate'));
  expect((await podIn('blog')).spec.initContainers[0].resources).toEqual({ requests: whole, limits: whole });
});

test('the example of a sidecar added by hand is what injection gives', async () => {
  const [example] = manifestsIn(readFileSync(join(projectRoot, 'examples/istio/sidecar-by-hand.yaml'), 'utf8'));
  const byHand = (await podOf(cluster, example)).spec;
  const injected = (await injectedPod(cluster)).spec;
  const ours = (volumes: any[]) => volumes.filter(({ name }) => name.startsWith('ketogate'));
  expect(byHand.initContainers).toEqual([{ ...injected.initContainers[0], resources: {} }]);
  expect(ours(byHand.volumes)).toEqual(ours(injected.volumes));
});

test.each([
  ['shop:orders', 'list accesspolicies', 'shop', true],
  ['shop:any', 'watch accessroles', 'ketogate', true],
  ['shop:orders', 'list accesspolicies', 'blog', false],
  ['shop:orders', 'list accesspolicies', undefined, false],
  ['shop:orders', 'patch accesspolicies', 'shop', false],
  ['shop:orders', 'patch accesspolicies/status', 'shop', false],
  ['shop:orders', 'list secrets', 'ketogate', false],
  ['blog:orders', 'watch accesspolicies', 'ketogate', true],
  ['blog:unlisted', 'list accesspolicies', 'blog', false],
  ['blog:unlisted', 'list accesspolicies', 'ketogate', false],
  ['other:orders', 'list accesspolicies', 'ketogate', false],
])('may %s %s in %s? %s', async (account, action, namespace, answer) => {
  expect(await may(cluster, account, action, namespace)).toBe(answer);
});

test.each([
  ['0.1', '0.0.0.0'],
  ['0.2', '::'],
] as const)('an upgrade that reuses the values of %s still injects, and warns of nothing', async (version, oldHost) => {
  await install(cluster, { from: await releasedChart(version), values: { sidecar } });
  const opsHostIs = (host: string) =>
    eventually(async () => expect(variable(await injectedPod(cluster), 'OPS_HOST')).toBe(host));
  await opsHostIs(oldHost);
  expect(await upgradeReusingValues(cluster)).not.toContain('WARNING');
  await opsHostIs('::');
});

test("pull secrets join the pod's own, and an empty sidecar.configMap takes the team's config away", async () => {
  const image = { pullSecrets: [{ name: 'ours' }, { name: 'both' }] };
  await install(cluster, { values: { image, sidecar: { ...sidecar, configMap: '' } } });
  await eventually(async () => {
    const { spec } = await injectedPod(cluster, { spec: { imagePullSecrets: [{ name: 'both' }] } });
    expect(names(spec.imagePullSecrets)).toEqual(['both', 'ours']);
    expect(spec.volumes).toContainEqual({ name: 'ketogate-config', emptyDir: {} });
  });
  expect(names((await injectedPod(cluster)).spec.imagePullSecrets)).toEqual(['ours', 'both']);
});
