import { expect, it, onTestFinished } from 'vitest';
import { keptByEach } from '../../support/heap.ts';
import { instance, keto } from '../instance.ts';

it.each([
  ['an id', `${keto}/glob/roles/a-role-with-a-long-name-ROUND/members`],
  ['a namespace', `/namespaces/a-namespace-with-a-long-name${keto}/glob/roles`],
])('keeps %s without the URL that it came in', async (_, path) => {
  const { app } = await instance();
  const base = await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => app.close());
  const padding = 'x'.repeat(15_000);
  const kept = await keptByEach(300, async (round) => {
    const url = `${base}${path.replace('ROUND', String(round))}?${padding}`;
    const role = { ...(path.endsWith('roles') && { id: `staff-${round}` }), members: ['maria'] };
    const response = await fetch(url, { method: 'PUT', body: JSON.stringify(role) });
    expect(await response.json()).toMatchObject(role);
    // `fetch` notes each URL here.
    performance.clearResourceTimings();
  });
  expect(kept).toBeLessThan(padding.length);
});
