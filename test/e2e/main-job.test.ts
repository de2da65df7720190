import { afterAll, beforeAll, expect, it } from 'vitest';
import { startServer, type Server } from '../support/ketogate.ts';
import { eventually } from '../support/wait.ts';
import { startCluster, type Cluster } from './parts/cluster.ts';
import { spiffe, startEnvoy, type Envoy, type RequestOptions } from './parts/envoy.ts';

const web = spiffe('shop', 'web');

const manifests = `
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: web-reads-orders, namespace: shop }
spec:
  flavor: path
  effect: allow
  subjects: [frontends]
  resources: ["/orders/**"]
  actions: [GET]
  conditions:
    remoteIPAddress: { type: CIDRCondition, options: { cidr: 127.0.0.1/32 } }
---
apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: { name: frontends, namespace: shop }
spec:
  members: ["${web}"]
`;

let cluster: Cluster;
let server: Server;
let envoy: Envoy;

beforeAll(async () => {
  cluster = await startCluster({ crds: false });
  const token = await cluster.tokenFor('shop', 'ketogate');
  await cluster.grant('shop', 'ketogate', { verbs: ['list', 'watch'], namespace: 'shop' });
  const env = { KUBECONFIG: cluster.kubeconfigFor(token) };
  server = await startServer({ config: { dsn: 'kubernetes', namespace: 'shop' }, env });
  envoy = await startEnvoy({ grpc: server.grpc, destination: spiffe('shop', 'orders') });
});

afterAll(async () => {
  await Promise.all([envoy?.stop(), server?.stop()]);
  await cluster?.stop();
});

async function throughEnvoy(path = '/orders/42', options?: RequestOptions) {
  const { status, backend } = await envoy.request(path, { as: web, from: '127.0.0.1', ...options });
  expect(backend !== undefined).toBe(status === 200);
  return status;
}

async function overRest(changes?: object) {
  const check = { subject: web, resource: '/orders/42', action: 'GET', context: { remoteIPAddress: '127.0.0.1' } };
  const body = JSON.stringify({ ...check, ...changes });
  const response = await fetch(`${server.rest}/engines/acp/ory/path/allowed`, { method: 'POST', body });
  return [response.status, ((await response.json()) as any).allowed];
}

// One story, in order.
it('refuses every request until it has read the cluster', async () => {
  expect(await throughEnvoy()).toBe(503);
  expect(await overRest()).toEqual([503, undefined]);
});

it('denies by default once the CRDs are applied', async () => {
  await cluster.kubectl(['apply', '-f', 'crds']);
  await eventually(async () => expect(await throughEnvoy()).toBe(403));
});

it('lets a request with a client certificate through once a policy and a role are applied', async () => {
  await cluster.crdsServed();
  await cluster.apply(manifests);
  await eventually(async () => expect(await throughEnvoy()).toBe(200));
});

it.each<[string, string, RequestOptions]>([
  ['path', '/admin', {}],
  ['method', '/orders/42', { method: 'DELETE' }],
  ['identity', '/orders/42', { as: spiffe('shop', 'crawler') }],
  ['source address', '/orders/42', { from: '127.0.0.2' }],
])('denies the wrong %s', async (_, path, options) => {
  expect(await throughEnvoy(path, options)).toBe(403);
});

it("decides Keto's route from the same resources", async () => {
  expect(await overRest()).toEqual([200, true]);
  expect(await overRest({ action: 'DELETE' })).toEqual([403, false]);
  expect(await overRest({ context: { remoteIPAddress: '127.0.0.2' } })).toEqual([403, false]);
});

it.each(['accessrole/frontends', 'accesspolicy/web-reads-orders'])('takes the grant away with %s', async (object) => {
  await cluster.apply(manifests);
  await eventually(async () => expect(await throughEnvoy()).toBe(200));
  await cluster.kubectl(['delete', '-n', 'shop', object]);
  await eventually(async () => expect(await throughEnvoy()).toBe(403));
  expect(await overRest()).toEqual([403, false]);
});
