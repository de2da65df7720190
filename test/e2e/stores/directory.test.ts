import { expect, it, onTestFinished } from 'vitest';
import { call, serveFrom } from '../../store/through-rest.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startCluster } from '../parts/cluster.ts';

it("leaves a folder that kubectl applies, whatever Keto's ids were", async () => {
  const folder = `${scratchFolder()}/.ketogate`;
  const server = await serveFrom(`file:${folder}`);
  const ids = ['Admin', 'admin', 'no', '../日本'];
  const conditions = { address: { type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } } };
  for (const id of ids) {
    await call(server, 'PUT', 'policies', {
      id,
      effect: 'deny',
      subjects: [id],
      resources: ['a'],
      actions: ['b'],
      conditions,
    });
    await call(server, 'PUT', 'roles', { id, members: ['007'] });
  }
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  await cluster.kubectl(['apply', '-f', folder]);
  const { items } = JSON.parse(await cluster.kubectl(['get', 'accesspolicies,accessroles', '-o', 'json']));
  expect(items.map(({ spec }: any) => spec.id).sort()).toEqual([...ids, ...ids].sort());
});
