import { expect, it, vi } from 'vitest';
import { AccessReviews } from '../../src/kubernetes/access.ts';

const request = { token: 'one', namespace: 'shop', kind: 'AccessPolicy', verb: 'get' } as const;

function reviewsWith(answer: () => Promise<unknown>) {
  const call = vi.fn(answer);
  return { call, reviews: new AccessReviews({ call } as any, new AbortController().signal) };
}

it('asks once for the same right, and again for any other', async () => {
  const { call, reviews } = reviewsWith(async () => ({ status: { allowed: true } }));
  await Promise.all([reviews.authorize(request), reviews.authorize(request)]);
  await reviews.authorize(request);
  expect(call).toHaveBeenCalledTimes(1);
  for (const other of [{ token: 'two' }, { namespace: 'bank' }, { kind: 'AccessRole' }, { verb: 'list' }] as const) {
    await reviews.authorize({ ...request, ...other });
  }
  expect(call).toHaveBeenCalledTimes(5);
});

it.each([
  [{ status: { allowed: false } }, 'forbidden'],
  [{ status: { allowed: 'true' } }, 'unavailable'],
  [{}, 'unavailable'],
])('grants nothing on %j, and does not remember it', async (answer, code) => {
  const { call, reviews } = reviewsWith(async () => answer);
  await expect(reviews.authorize(request)).rejects.toMatchObject({ code });
  call.mockResolvedValue({ status: { allowed: true } });
  await expect(reviews.authorize(request)).resolves.toBeUndefined();
});

it('refuses at once when too many reviews are under way', async () => {
  const { call, reviews } = reviewsWith(() => new Promise(() => undefined));
  for (let at = 0; at < 128; at++) void reviews.authorize({ ...request, token: `made-up-${at}` });
  await expect(reviews.authorize(request)).rejects.toMatchObject({ code: 'unavailable' });
  expect(call).toHaveBeenCalledTimes(128);
});
