import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Listings } from '../../../src/rest/keto/listings.ts';
import { policy, role } from '../../support/objects.ts';
import { instance, keto } from '../instance.ts';

const policies = `GET ${keto}/glob/policies`;
const ids = ({ body }: any) => body.map(({ id }: any) => id);

/** In order of creation, which is neither the order of their ids nor the one in which the engine gets them. */
function many(count: number) {
  const inOrder = Array.from({ length: count }, (_, n) =>
    policy({ id: `p${n}`, subjects: [`user${n}`, `team${n % 2}`] }),
  );
  return { inOrder, objects: inOrder.map((_, n) => inOrder[(n * 7919) % count]!) };
}

test('pages give each object once, oldest first, from one pass over the engine', async () => {
  const { inOrder, objects } = many(5000);
  const { call, engine } = await instance({ objects });
  const passes = vi.spyOn(engine, 'policiesIn');
  const seen = [];
  for (let offset = 0; offset <= 5000; offset += 500)
    seen.push(...ids(await call(`${policies}?limit=500&offset=${offset}`)));
  expect(seen).toEqual(inOrder.map(({ spec }) => spec.id));
  expect(ids(await call(`${policies}?subject=team1&offset=2498`))).toEqual(['p4997', 'p4999']);
  expect(passes).toHaveBeenCalledOnce();
});

test('a list that pauses for other work, and meets a change there, shows one state', async () => {
  const { inOrder, objects } = many(200);
  const { engine, apply } = await instance({ objects });
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => ++now);
  const listing = new Listings(engine).list(
    { namespace: 'default', kind: 'AccessPolicy', flavor: 'glob' },
    { ids: [], holding: [] },
  );
  await nextTurn();
  const replacement = { ...objects[0]!, spec: { ...objects[0]!.spec, description: 'new' } };
  apply({ put: [replacement], remove: [inOrder[1]!.key] });
  const listed = await listing;
  clock.mockRestore();
  expect(listed).toEqual([replacement, ...inOrder.slice(2)]);
});

test.each([
  ['', 100, 0],
  ['limit=9999', 500, 0],
  ['limit=-1', 0, 0],
  ['limit=2&limit=3&offset=-5', 2, 0],
  ['limit=many&offset=1.5', 100, 2],
  ['subjects=user1', 100, 1],
  ['subject=', 0, 0],
])('the query %j gives %i objects and %i warnings', async (query, length, warnings) => {
  const answer = await (await instance(many(600))).call(`${policies}?${query}`);
  expect([answer.body.length, answer.warnings.length]).toEqual([length, warnings]);
});

test('a filter keeps its slashes, and combines with ids', async () => {
  const members = ['spiffe://cluster.local/ns/a/sa/b/'];
  const { call } = await instance({
    objects: [role({ id: 'a', members }), role({ id: 'b', members }), role({ id: 'c' })],
  });
  expect(ids(await call(`GET /${keto}/glob/roles/?member=${members[0]}&id=b&id=c&id=b`))).toEqual(['b']);
});

test("a namespace's routes show its own objects, and a role without a flavor in every flavor", async () => {
  const shop = { namespace: 'shop' };
  const objects = [role({ id: 'root' }), role({ id: 'any', ...shop }), role({ id: 'glob', flavor: 'glob', ...shop })];
  const { call } = await instance({ objects });
  expect(ids(await call(`GET /namespaces/shop${keto}/glob/roles`))).toEqual(['any', 'glob']);
  expect(ids(await call(`GET /namespaces/shop${keto}/path/roles`))).toEqual(['any']);
  expect((await call(`GET /namespaces/shop${keto}/path/roles/any`)).status).toBe(200);
  expect((await call(`GET /namespaces/shop${keto}/path/roles/root`)).status).toBe(404);
});
