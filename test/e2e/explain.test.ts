import { afterAll, beforeAll, expect, it } from 'vitest';
import { spawnKetogate, startServer, type Server } from '../support/ketogate.ts';
import { manifestOf, policy, role } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startCluster, type Cluster } from './parts/cluster.ts';

let cluster: Cluster;
let server: Server;
let cwd: string;

beforeAll(async () => {
  cluster = await startCluster();
  const own = await cluster.tokenFor('root', 'ketogate');
  await cluster.grant('root', 'ketogate', { verbs: ['list', 'watch'] });
  const tenant = await cluster.tokenFor('shop', 'owner');
  await cluster.grant('shop', 'owner', { verbs: ['list'], namespace: 'shop' });
  cwd = scratchFolder({ tenant, admin: own });
  const objects = [
    role({ namespace: 'root', id: 'interns', members: ['maria'] }),
    policy({ namespace: 'root', id: 'no-interns', effect: 'deny', subjects: ['interns'], description: 'for our eyes' }),
    policy({ namespace: 'shop', id: 'open-shop' }),
  ];
  await cluster.apply(...objects.map(manifestOf));
  const config = { dsn: 'kubernetes', namespace: 'root', kubernetes: { namespaces: ['*'] } };
  server = await startServer({ config, env: { KUBECONFIG: cluster.kubeconfigFor(own) } });
  await server.until(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));
});

afterAll(async () => {
  await server?.stop();
  await cluster?.stop();
});

const explain = (token: string, namespace: string) => {
  const flags = ['--explain', '--endpoint', server.rest, '--token-file', token, '--namespace', namespace];
  return spawnKetogate(['check', 'maria', 'notes', 'read', ...flags], { cwd });
};

it('names the custom resources behind a verdict', async () => {
  const { code, stdout } = await explain('admin', 'shop');
  expect(code).toBe(1);
  expect(stdout).toContain('interns  AccessRole root/interns');
  expect(stdout).toContain('no-interns  AccessPolicy root/no-interns  (deny, glob)\n    for our eyes');
});

it("shows a tenant its own objects, the root's by id alone, and no other namespace", async () => {
  const { stdout } = await explain('tenant', 'shop');
  expect(stdout).toContain(
    'Decided by\n  no-interns  in the root namespace\n\nNear misses\n  open-shop  AccessPolicy shop/',
  );
  expect(stdout).not.toMatch(/for our eyes|root\//);
  expect(await explain('tenant', 'root')).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('403'),
  });
});
