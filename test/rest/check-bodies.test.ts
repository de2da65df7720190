import { expect, test } from 'vitest';
import { CheckBodies } from '../../src/rest/check-bodies.ts';
import { policy } from '../support/objects.ts';
import { instance, keto } from './instance.ts';

const busy = { status: 503, particulars: { reason: 'busy' } };
const values = (count: number) => `[${Array(count).fill(0)}]`;
const bytes = (count: number) => '0'.padEnd(count);

function reader() {
  const bodies = new CheckBodies();
  const read = (text: string, use = (body: unknown): unknown => body) =>
    bodies.read({ body: Buffer.from(text) } as any, 'shop', use);
  /** Resolves once the body is in use, with the function that makes that use fail. */
  const keep = (text: string) =>
    new Promise<() => Promise<unknown>>((resolve, reject) => {
      const use = () => new Promise((_, fail) => resolve(() => (fail(new Error('failed')), ended)));
      const ended: Promise<unknown> = (read(text, use) as Promise<unknown>).catch(reject);
    });
  return { read, keep };
}

test('an ordinary check is read at once, and one of many values over several turns of the event loop', async () => {
  const { read } = reader();
  expect(read('{"subject":"maria"}')).toEqual({ subject: 'maria' });
  let turned = false;
  setImmediate(() => (turned = true));
  expect(await read(values(500_000), () => turned)).toBe(true);
});

test.each([
  ['bytes', Array(32).fill(bytes(2 ** 20)), bytes(70_000), bytes(60_000)],
  ['values', [values(2 ** 19 - 1)], values(3000), values(1000).padEnd(5000)],
])('holds only so many %s, but still a small body, and has room again afterwards', async (_, all, large, small) => {
  const { read, keep } = reader();
  const ends = [];
  for (const text of all) ends.push(await keep(text));
  await expect(read(large)).rejects.toMatchObject(busy);
  expect(await read(small)).toEqual(JSON.parse(small));
  await ends[0]!();
  expect(await read(large)).toEqual(JSON.parse(large));
});

test('a body that is not JSON gives its room back', async () => {
  const { read } = reader();
  const broken = `[x${values(400_000)}`;
  for (let time = 0; time < 3; time++) await expect(read(broken)).rejects.toMatchObject({ status: 400 });
});

test.each([10, 2000, 100_000])('every route decides a check with %i values in its context', async (count) => {
  const conditions = [{ key: 'on', type: 'BooleanCondition', options: { value: true } }];
  const { call } = await instance({ objects: [policy({ conditions })] });
  for (const allowed of [true, false]) {
    const check = `{"context":{"on":${!allowed},"rest":${values(count)},"on":${allowed}}}`;
    for (const route of [`${keto}/glob/allowed`, '/v1/check', '/v1/explain']) {
      expect((await call(`POST ${route}`, check)).body).toMatchObject({ allowed });
    }
    expect((await call('POST /v1/check/batch', `{"checks":[${check}]}`)).body).toMatchObject({
      results: [{ allowed }],
    });
  }
});
