import fc from 'fast-check';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { objectName } from '../../../src/policy/manifest.ts';
import type { Stored } from '../../../src/policy/model.ts';
import { StoreError } from '../../../src/store/contract.ts';
import { readManifestFiles } from '../../../src/store/manifest-files.ts';
import { instance } from '../../rest/instance.ts';
import { scaled } from '../../support/depth.ts';
import { engineWith, check, manifestOf, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

const asked = { subject: 'maria', resource: 'notes', action: 'read' };
const named = (name: string, object: Stored) => ({ ...manifestOf(object), metadata: { name } });

it('answers as an engine that holds the drafts does, and changes nothing', async () => {
  const namespace = fc.constantFrom('default', 'shop');
  const anyObject = fc.oneof(
    fc
      .record({
        namespace,
        id: fc.constantFrom('a', 'b'),
        effect: fc.constantFrom<'allow' | 'deny'>('allow', 'allow', 'deny'),
        subjects: fc.subarray(['maria', 'a', 'b'], { minLength: 1, maxLength: 1 }),
      })
      .map(policy),
    fc.record({ namespace, id: fc.constantFrom('a', 'b'), members: fc.subarray(['maria']) }).map(role),
  );
  const nameOf = ({ namespace, spec }: Stored) => `${namespace} ${spec.kind} ${spec.id}`;
  const objects = fc.uniqueArray<Stored, string>(anyObject, { selector: nameOf, maxLength: 5 });
  const { call, apply } = await instance();
  const explain = async (drafts?: object[]) =>
    (await call('POST /namespaces/shop/v1/explain', { ...asked, drafts })).body;
  const reasonWith = (all: Stored[]) => engineWith(all).decide(check({ namespace: 'shop' })).reason;
  for (const [held, drafts] of fc.sample(fc.tuple(objects, objects), { seed: 3, numRuns: scaled(400) })) {
    apply({ put: held });
    const kept = held.filter((object) => !drafts.map(nameOf).includes(nameOf(object)));
    const answer = await explain(drafts.map(manifestOf));
    expect(answer.reason).toBe(reasonWith([...kept, ...drafts]));
    expect(answer.drafts.map(({ replaces }: any) => replaces)).toEqual(
      drafts.map((draft) => held.map(nameOf).includes(nameOf(draft))),
    );
    const shown = [...answer.policies, ...answer.nearMisses].map(({ namespace, id }) => `${namespace}/${id}`);
    expect(shown).toEqual([...new Set(shown)]);
    expect((await explain()).reason).toBe(reasonWith(held));
    apply({ remove: held.map(({ key }) => key) });
  }
});

it("finds a namesake by its manifest's name, and by its id if it was written over REST", async () => {
  const deny = policy({ id: 'the-id', effect: 'deny' });
  const manifest = { ...manifestOf(deny), metadata: { name: 'the-name' } };
  const folder = scratchFolder({ 'a.json': { ...manifest, spec: { ...manifest.spec, id: 'the-id' } } });
  const { manifests } = await readManifestFiles([join(folder, 'a.json')], 'default');
  const inCluster = (name: string) => ({ ...(deny as any), source: { store: 'kubernetes', name } });
  const cases: [Stored, string][] = [
    [manifests[0]!.object, 'the-name'],
    [inCluster('the-name'), 'the-name'],
    [inCluster(objectName(deny.spec)), 'the-id'],
    [deny, 'the-id'],
  ];
  for (const [held, namesake] of cases) {
    const { call } = await instance({ objects: [held] });
    for (const name of ['the-name', 'the-id']) {
      const { body } = await call('POST /v1/explain', { ...asked, drafts: [named(name, policy({ id: name }))] });
      expect(body.allowed, `${held.source.store} ${name}`).toBe(name === namesake);
    }
  }
});

it("returns a draft's errors and warnings, also where no policy is asked", async () => {
  const { call } = await instance();
  const drafts = [policy({ id: 'bad', resources: ['{a'] }), policy({ id: 'odd', subjects: [] })].map(manifestOf);
  const reports = [
    { name: 'bad', namespace: 'default', errors: [expect.stringContaining('resources[0]')] },
    { name: 'odd', errors: [], warnings: [expect.stringContaining('subjects')] },
  ];
  for (const question of [asked, { request: { path: '//' } }])
    expect((await call('POST /v1/explain', { ...question, drafts })).body).toMatchObject({
      allowed: false,
      drafts: reports,
    });
});

it('refuses a draft for a namespace that the caller may not read', async () => {
  const authorize = async ({ namespace }: { namespace: string }) => {
    if (namespace !== 'shop') throw new StoreError('forbidden', 'no right');
  };
  const { call } = await instance({ store: { authorize } });
  const explain = (draft: object) =>
    call('POST /namespaces/shop/v1/explain', { ...asked, drafts: [draft] }, { authorization: 'Bearer a' });
  for (const namespace of ['default', 'blog'])
    expect((await explain(manifestOf(policy({ namespace })))).status).toBe(403);
  expect((await explain(named('a', policy({ id: 'a' })))).body.policies).toMatchObject([
    { namespace: 'shop', source: 'drafts[0]' },
  ]);
});

const many = (count: number) => Array.from({ length: count }, () => manifestOf(policy()));

it.each<[unknown, string]>([
  [many(21), 'drafts: has more than 20 drafts'],
  [{}, 'drafts: expected a list'],
  [[{ ...many(1)[0], kind: 'Pod' }], 'drafts[0].kind'],
  [Array(2).fill(many(1)[0]), 'drafts[1]: is a second draft'],
  [[manifestOf(policy({ subjects: Array(1999).fill('a') }))], 'drafts: have 2001 patterns, the limit is 2000'],
])('refuses bad drafts %#', async (drafts, cause) => {
  const { status, body } = await (await instance()).call('POST /v1/explain', { ...asked, drafts });
  expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
});

it('takes 20 drafts, in the slow lane, unless they compile for too long', async () => {
  const { call, slowLane } = await instance();
  const explain = () => call('POST /v1/explain', { ...asked, drafts: many(20) });
  expect((await explain()).body.drafts).toHaveLength(20);

  let now = performance.now();
  const slowClock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 100));
  onTestFinished(() => slowClock.mockRestore());
  slowLane.run = async (_, steps) => {
    for (let step; ;) if ((step = steps.next()).done) return step.value;
  };
  const few = { ...asked, drafts: many(12) };
  expect((await call('POST /v1/explain', few)).body.message).toContain('take more than 1000 ms to compile');
  slowLane.run = async () => undefined;
  expect((await call('POST /v1/explain', { request: { path: '//' }, drafts: many(1) })).status).toBe(503);
});
