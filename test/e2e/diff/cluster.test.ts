import { afterAll, beforeAll, expect, it } from 'vitest';
import { allow, deny, role, yamlOf } from '../../cli/diff/project.ts';
import { spawnKetogate, startServer, type Server } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';

const config = {
  namespace: 'ketogate',
  rootNamespace: 'ketogate',
  kubernetes: { namespaces: ['*'], labelSelector: 'tier=prod' },
};
const prod = { labels: { tier: 'prod' } };
const held = { ...prod, finalizers: ['example.test/hold'] };

const kept = [
  allow('health', { subjects: ['**'] }, { ...prod, namespace: 'ketogate' }),
  allow('wiki', { subjects: ['user:w'], resources: ['/wiki/**'] }, prod),
  allow('reports', { subjects: ['ops'] }, prod),
];
const inCluster = [
  ...kept,
  allow('leaving', {}, held),
  role('ops', ['user:o'], held),
  allow('unlabelled'),
  allow('dropped', {}, prod),
  allow('invalid', { resources: ['/invalid', '/{'] }, prod),
  deny('drafts', { subjects: ['user:w'], resources: ['/wiki/drafts/{'] }, prod),
];
const inFiles = [
  ...kept,
  role('ops', ['user:o'], prod),
  ...['leaving', 'unlabelled', 'invalid'].map((name) => allow(name, {}, prod)),
  deny('drafts', { subjects: ['user:w'], resources: ['/wiki/drafts/**'] }, prod),
];
const cwd = scratchFolder({ 'config.json': config, 'policies/all.yaml': yamlOf(inFiles) });

let cluster: Cluster;
let server: Server;

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.namespace('ketogate', 'shop');
});

afterAll(async () => {
  await server?.stop();
  await cluster?.stop();
});

async function diffWithCluster(format = 'yaml') {
  const input = await cluster.kubectl(['get', 'acp,acr', '-A', '-o', format]);
  const { code, stdout, stderr } = await spawnKetogate(['diff', '-', 'policies', '-c', 'config.json', '--json'], {
    cwd,
    input,
  });
  expect(stdout, stderr).not.toBe('');
  return { code, ...JSON.parse(stdout) };
}

async function isAllowed({ example: { namespace, check, groups } }: any) {
  const body = JSON.stringify({ ...check, groups });
  const answer: any = await (
    await fetch(`${server.rest}/namespaces/${namespace}/v1/check`, { method: 'POST', body })
  ).json();
  return answer.allowed;
}

const policiesOf = (items: any[]) => items.map(({ policy }) => policy).sort();

it('foretells what a server answers before and after kubectl apply', async () => {
  expect(await diffWithCluster()).toMatchObject({ code: 1, lost: [] });

  await cluster.apply(...inCluster);
  await cluster.kubectl(['delete', '-n', 'shop', 'acp/leaving', 'acr/ops', '--wait=false']);
  server = await startServer({ config: { ...config, dsn: 'kubernetes' }, env: { KUBECONFIG: cluster.kubeconfig } });
  await eventually(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));

  const { code, gained, lost, undecided } = await diffWithCluster();
  expect([code, policiesOf(gained), policiesOf(lost), undecided]).toEqual([
    1,
    ['health', 'invalid', 'leaving', 'reports', 'unlabelled', 'wiki'],
    ['dropped'],
    [],
  ]);
  expect(policiesOf((await diffWithCluster('json')).gained)).toEqual(policiesOf(gained));
  const answers = async () => [await Promise.all(gained.map(isAllowed)), await Promise.all(lost.map(isAllowed))];
  expect(await answers()).toEqual([gained.map(() => false), [true]]);

  await cluster.kubectl([
    'patch',
    '-n',
    'shop',
    'acp/leaving',
    'acr/ops',
    '--type=merge',
    '-p',
    '{"metadata":{"finalizers":null}}',
  ]);
  await cluster.kubectl(['delete', '-n', 'shop', 'acp/dropped']);
  await cluster.apply(...inFiles);
  await eventually(async () => expect(await answers()).toEqual([gained.map(() => true), [false]]));
  expect(await diffWithCluster()).toEqual({ code: 0, gained: [], lost: [], undecided: [] });
});
