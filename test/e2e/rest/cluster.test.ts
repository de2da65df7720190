import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { replayConversation } from '../../rest/conversation.ts';
import { startServer } from '../../support/ketogate.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';

let cluster: Cluster;
beforeAll(async () => void (cluster = await startCluster()));
afterAll(() => cluster.stop());

async function replica(token: string) {
  const config = { dsn: 'kubernetes', namespace: 'shop' };
  const server = await startServer({ config, env: { KUBECONFIG: cluster.kubeconfigFor(token) } });
  onTestFinished(async () => void (await server.stop()));
  await server.until(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));
  return server.rest;
}

test("Keto's recorded conversation replays on custom resources, and a new replica lists the same", async () => {
  const [own, caller] = [await cluster.tokenFor('shop', 'ketogate'), await cluster.tokenFor('shop', 'app')];
  await cluster.grant('shop', 'ketogate', { namespace: 'shop', verbs: ['list', 'watch'] });
  await cluster.grant('shop', 'app', { namespace: 'shop', verbs: ['get', 'list', 'create', 'update', 'delete'] });
  const headers = { authorization: `Bearer ${caller}` };
  const lists = ['exact', 'glob', 'regex'].flatMap((flavor) => [`${flavor}/policies`, `${flavor}/roles`]);
  const everything = (base: string) =>
    Promise.all(lists.map(async (list) => (await fetch(`${base}/engines/acp/ory/${list}`, { headers })).json()));

  const first = await replica(own);
  await replayConversation(first, headers);
  expect(await everything(await replica(own))).toEqual(await everything(first));
});

test.each(['acl', 'roles', 'conditions'])('the %s example passes kubectl apply', async (name) => {
  const applied = await cluster.kubectl(['apply', '--dry-run=server', '-f', `examples/${name}/policies.yaml`]);
  expect(applied).toContain('created');
});
