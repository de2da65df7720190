import { afterAll, beforeAll, expect, it } from 'vitest';
import { spawnKetogate, startServer, type Server } from '../support/ketogate.ts';
import { freePort } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { startCluster, type Cluster } from './parts/cluster.ts';
import { spiffe, startEnvoy, type Envoy, type RequestOptions } from './parts/envoy.ts';

const [web, billing] = [spiffe('shop', 'web'), spiffe('billing', 'invoices')];

type Request = [path: string, options: RequestOptions];

const traffic: Request[] = [
  ['/orders/1', { as: web }],
  ['/orders/2?expand=items', { as: web }],
  ['/orders', { as: web, method: 'POST' }],
  ['/orders/3f2b8c1e-9d4a-4b6f-8a7e-1c2d3e4f5a6b/total', { as: billing }],
  ['/**', { as: billing }],
  ['/%7Badmin,orders%7D', { as: billing }],
  ['/%3Cscript%3E%E2%80%A8', { as: billing }],
];

let cluster: Cluster;
let server: Server;
let envoy: Envoy;
let blog: Envoy;
let grpcPort: number;
let kubeconfig: string;
let suggested: string;

async function serve(dryRunNamespaces: string[]) {
  await server?.stop();
  const config = {
    dsn: 'kubernetes',
    namespace: 'ketogate',
    kubernetes: { namespaces: ['*'] },
    grpc: { port: grpcPort },
    log: { decisions: 'all' },
    dryRunNamespaces,
  };
  server = await startServer({ config, env: { KUBECONFIG: kubeconfig } });
  await eventually(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));
}

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.namespace('shop', 'blog');
  kubeconfig = cluster.kubeconfigFor(await cluster.tokenFor('ketogate', 'ketogate'));
  await cluster.grant('ketogate', 'ketogate', { verbs: ['list', 'watch'] });
  grpcPort = await freePort();
  await serve(['shop']);
  envoy = await startEnvoy({ grpc: server.grpc, destination: spiffe('shop', 'orders') });
  blog = await startEnvoy({ grpc: server.grpc, destination: spiffe('blog', 'posts') });
});

afterAll(async () => {
  await Promise.all([envoy?.stop(), blog?.stop(), server?.stop()]);
  await cluster?.stop();
});

const statusOf = async ([path, options]: Request) => (await envoy.request(path, options)).status;

/** The server's output, once it holds a line for every request so far. */
async function currentLog() {
  const marker = `/marker//${crypto.randomUUID()}`;
  await statusOf([marker, { as: web }]);
  await eventually(() => expect(server.output.stdout).toContain(marker));
  return server.output.stdout;
}

async function replay(log: string, manifests: string, ...flags: string[]) {
  const policies = scratchFolder({ 'policies.yaml': manifests });
  const args = ['replay', '-', '--policies', policies, '--root-namespace', 'ketogate', '--json', ...flags];
  const { code, stdout } = await spawnKetogate(args, { input: log });
  return { code, ...JSON.parse(stdout) };
}

// One story, in order.
it('lets all traffic through in a namespace that is in dry-run, and in no other', async () => {
  for (const request of traffic) expect(await statusOf(request)).toBe(200);
  expect((await blog.request('/posts', { as: web })).status).toBe(403);
});

it('suggests policies that are valid, and allow all that was logged', async () => {
  const log = await currentLog();
  suggested = (await spawnKetogate(['suggest', '-', '--root-namespace', 'ketogate'], { input: log })).stdout;
  const validated = await spawnKetogate(['validate', '--strict', scratchFolder({ 'suggested.yaml': suggested })]);
  expect(validated).toMatchObject({ code: 0, stdout: expect.stringContaining('5 policies') });
  expect(await replay(log, suggested)).toMatchObject({ code: 0, nowAllowed: traffic.length + 1, undetermined: 0 });
});

it('tells what the end of dry-run would break', async () => {
  // The markers are refused for their paths, whatever the policies say.
  const log = (await currentLog()).replace(/^.*\/marker\/.*\n/gm, '');
  const forBlog = suggested.split(/^---\n/m).find((document) => document.includes('namespace: blog'))!;
  expect(await replay(log, forBlog, '--strict')).toMatchObject({ code: 1, stillDenied: traffic.length, same: 0 });
  expect(await replay(log, forBlog, '--enforce')).toMatchObject({ code: 1, nowDenied: traffic.length });
  expect(await replay(log, suggested, '--enforce')).toMatchObject({ code: 0, same: traffic.length });
});

it('passes the same traffic under enforcement, once they are applied', async () => {
  await cluster.apply(suggested);
  await serve([]);
  await eventually(async () => expect(await statusOf(traffic[0]!)).toBe(200));
  for (const request of traffic) expect(await statusOf(request)).toBe(200);
  expect(await statusOf(['/orders/99', { as: web }])).toBe(200);
});

it.each<Request>([
  ['/orders/1', { as: web, method: 'DELETE' }],
  ['/orders/1', { as: web, method: 'POST' }],
  ['/orders/1/total', { as: web }],
  ['/orders/1', { as: billing }],
  ['/admin', { as: billing }],
])('denies %s with %j, which was never seen', async (...request) => {
  expect(await statusOf(request)).toBe(403);
});

it('stops a change that would break the traffic', async () => {
  const log = await currentLog();
  const forBlog = expect.stringMatching(/^blog\//);
  expect(await replay(log, suggested)).toMatchObject({ code: 0, changes: [], unused: [forBlog] });

  const changed = suggested.replace('- POST', '- PUT');
  expect(await replay(log, changed)).toMatchObject({
    code: 1,
    changes: [{ change: 'nowDenied', count: 1, subject: web, action: 'POST', resource: '/orders', reason: 'no_match' }],
    unused: [forBlog, expect.stringMatching(/^shop\/web-post-orders-/)],
  });
  await cluster.apply(changed);
  await eventually(async () => expect(await statusOf(['/orders', { as: web, method: 'POST' }])).toBe(403));
});
