import { expect, it } from 'vitest';
import { keptByEach } from '../../support/heap.ts';
import { instance, keto } from '../instance.ts';

it.each([
  ['an id', `${keto}/glob/roles/a-role-with-a-long-name-ROUND/members`],
  ['a namespace', `/namespaces/a-namespace-with-a-long-name${keto}/glob/roles`],
])('keeps %s without the URL that it came in', async (_, path) => {
  const { app } = await instance();
  const padding = 'x'.repeat(1 << 20);
  const kept = await keptByEach(20, async (round) => {
    const url = `${path.replace('ROUND', String(round))}?padding=${padding}`;
    const payload = path.endsWith('members') ? { members: ['maria'] } : { id: `staff-${round}`, members: ['maria'] };
    expect((await app.inject({ method: 'PUT', url, payload })).statusCode).toBe(200);
  });
  expect(kept).toBeLessThan(padding.length / 4);
});
