import fc from 'fast-check';
import { afterEach, describe, expect, it } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { RoleSpec, Spec } from '../../src/policy/model.ts';
import type { ObjectKey, PolicySource, Store } from '../../src/store/contract.ts';
import { anySpec } from '../support/any-spec.ts';
import { scaled } from '../support/depth.ts';
import { check, policy, role } from '../support/objects.ts';
import { eventually } from '../support/wait.ts';

export interface StoreUnderTest {
  /** Makes an empty place for one test: a folder, a database, a namespace. Each `open` is a new store on it. */
  prepare(): Promise<{ namespace: string; open(): Store | Promise<Store> }>;
  /** False for a store that neither outlives its process nor has replicas. */
  durable?: boolean;
  /** The fields that it must refuse. */
  refuses?: string[];
}

/** Starts a source into an engine of its own, as `serve` does, and records what it emits. */
export async function attach(source: PolicySource, rootNamespace = 'default') {
  const engine = new Engine({ rootNamespace });
  const changes: { put: string[]; remove: number }[] = [];
  await source.start(async (change) => {
    runNow(engine.apply(change));
    changes.push({ put: change.put.map(({ spec }) => spec.id), remove: change.remove.length });
  });
  return { engine, changes };
}

export async function startReplica(store: Store, namespace = 'default') {
  const { engine, changes } = await attach(store, namespace);
  await eventually(() => expect(store.unready()).toBeUndefined());
  const at = ({ kind, flavor, id }: Spec): ObjectKey => ({ namespace, kind, flavor, id });
  return {
    store,
    engine,
    changes,
    at,
    put: (spec: Spec) => store.write(at(spec), () => spec, {}),
    remove: (spec: Spec) => store.write(at(spec), () => undefined, {}),
    join: (spec: RoleSpec, member: string) =>
      store.write(at(spec), (now = spec) => ({ ...spec, members: [...(now as RoleSpec).members, member] }), {}),
    find: ({ kind, id }: Spec) => engine.find(namespace, kind, id).map(({ spec }) => spec),
    allows: () => engine.decide(check({ namespace })).allowed,
    idsInOrder: () =>
      [...engine.policiesIn(namespace)]
        .map(({ object }) => object)
        .sort((a, b) => a.created - b.created)
        .map(({ spec }) => spec.id),
  };
}

const grant = policy({ id: 'grant' }).spec;
const team = role({ id: 'team', flavor: 'glob' }).spec;

const detailed = policy({
  id: 'detailed',
  description: 'no: "yes"\n\ttwo lines, 🙂',
  flavor: 'regex',
  subjects: ['no', '007', 'users:<[a-z]+\\d>'],
  conditions: [
    // In an order that every store keeps: Oracle's MySQL sorts JSON keys by length, and the API server by alphabet.
    { key: 'owner', type: 'EqualsSubjectCondition', options: {} },
    { key: 'peerAddress', type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } },
  ],
}).spec;

const awkwardIds = [
  ...['Admin', 'admin', 'admin ', 'ádmin', '../up/a b', '.', '__proto__', '🙂', `'; DROP TABLE rego_data; --`],
  ...['x'.repeat(64), 'x'.repeat(65), 'x'.repeat(300)],
];

/** What every store promises. */
export function storeContract(name: string, { prepare, durable = true, refuses = [] }: StoreUnderTest): void {
  describe(`${name} keeps the store contract`, () => {
    const started: Store[] = [];
    afterEach(() => Promise.all(started.splice(0).map((store) => store.stop())));

    async function place() {
      const { namespace, open } = await prepare();
      return async () => {
        const store = await open();
        started.push(store);
        return { namespace, ...(await startReplica(store, namespace)) };
      };
    }
    const alone = async () => (await place())();

    it('starts empty, holds its namespace and knows its age', async () => {
      const one = await alone();
      expect(one.idsInOrder()).toEqual([]);
      expect(one.store.holds(one.namespace)).toBe(true);
      expect(one.store.syncAge()).toBeGreaterThanOrEqual(0);
    });

    it('gives random objects back whole, or refuses them by the name of a field', async () => {
      const open = await place();
      const one = await open();
      const kept: Spec[] = [];
      for (const random of fc.sample(anySpec, { seed: 15, numRuns: scaled(30) })) {
        const [refused] = refuses.filter((field) => (random as any)[field] !== undefined);
        if (refused)
          await expect(one.put(random)).rejects.toMatchObject({
            code: 'invalid',
            message: expect.stringContaining(refused),
          });
        const spec = { ...random, ...Object.fromEntries(refuses.map((field) => [field, undefined])) };
        await one.put(spec);
        kept.push(spec);
      }
      const reader = durable ? await open() : one;
      expect(kept.flatMap(reader.find)).toEqual(kept);
    });

    it('has a write, a replacement and a removal in force when each resolves', async () => {
      const one = await alone();
      expect(await one.put(grant)).toEqual(grant);
      expect(one.allows()).toBe(true);
      await one.put({ ...grant, subjects: ['other'] });
      expect([one.allows(), one.find(grant).length]).toEqual([false, 1]);
      await one.put(grant);
      expect(await one.remove(grant)).toBeUndefined();
      expect([one.allows(), one.find(grant)]).toEqual([false, []]);
    });

    it('removes what is not there without complaint', async () => {
      expect(await (await alone()).remove(grant)).toBeUndefined();
    });

    it('changes nothing when an edit throws, and takes the next write', async () => {
      const one = await alone();
      await one.put(grant);
      const refusal = Object.assign(new Error('refused'), { code: 'ENOENT' });
      const refuse = () => {
        throw refusal;
      };
      await expect(one.store.write(one.at(grant), refuse, {})).rejects.toBe(refusal);
      expect(one.find(grant)).toEqual([grant]);
      await one.remove(grant);
      expect(one.allows()).toBe(false);
    });

    it('keeps one id apart by kind and by flavor', async () => {
      const one = await alone();
      const [exact, namesake] = [{ ...grant, flavor: 'exact' } as const, { ...team, id: grant.id }];
      for (const spec of [grant, exact, namesake]) await one.put(spec);
      await one.remove(grant);
      expect([one.find(exact), one.find(namesake)]).toEqual([[exact], [namesake]]);
    });

    it('takes any id, and keeps those apart that look alike', async () => {
      const one = await alone();
      const specs = awkwardIds.map((id) => ({ ...grant, id }));
      for (const spec of specs) await one.put(spec);
      for (const spec of specs) await one.put({ ...spec, description: spec.id });
      for (const spec of specs) {
        expect(one.find(spec)).toEqual([{ ...spec, description: spec.id }]);
        await one.remove(spec);
      }
      expect(one.idsInOrder()).toEqual([]);
    });

    it('orders by creation, which a replacement keeps', async () => {
      const one = await alone();
      for (const id of ['c', 'a', 'b', 'c']) await one.put({ ...grant, id, description: String(one.changes.length) });
      expect(one.idsInOrder()).toEqual(['c', 'a', 'b']);
    });

    it('keeps all of many edits made at once', async () => {
      const one = await alone();
      const members = Array.from({ length: 20 }, (_, at) => `member-${at}`);
      await Promise.all(members.map((member) => one.join(team, member)));
      expect((one.find(team)[0] as RoleSpec).members.toSorted()).toEqual(members.toSorted());
    });

    if (!durable) return;

    it('gives back every field, and the order, after a restart', async () => {
      const start = await place();
      const before = await start();
      const specs = [detailed, ...awkwardIds.map((id) => ({ ...grant, id })), { ...team, members: ['no', ''] }];
      for (const spec of [...specs, grant, detailed]) await before.put(spec);
      await before.remove(grant);
      await before.store.stop();
      const after = await start();
      expect(specs.flatMap(after.find)).toEqual(specs);
      expect(after.idsInOrder()).toEqual([detailed.id, ...awkwardIds]);
    });

    it("brings a replica the other's write, replacement and removal", async () => {
      const start = await place();
      const [one, other] = [await start(), await start()];
      for (const spec of [grant, { ...grant, subjects: ['other'] }]) {
        await one.put(spec);
        await eventually(() => expect(other.find(grant)).toEqual([spec]));
      }
      await one.remove(grant);
      await eventually(() => expect(other.find(grant)).toEqual([]));
    });

    it('edits what is stored, not what a replica last saw', async () => {
      const start = await place();
      const [one, other] = [await start(), await start()];
      await one.put(grant);
      await other.remove(grant);
      expect((await start()).find(grant)).toEqual([]);
      await one.put(grant);
      expect((await start()).find(grant)).toEqual([grant]);
    });

    it('keeps all edits that two replicas make at once', async () => {
      const start = await place();
      const replicas = [await start(), await start()];
      const members = Array.from({ length: 40 }, (_, at) => `member-${at}`);
      await Promise.all(members.map((member, at) => replicas[at % 2]!.join(team, member)));
      for (const replica of replicas) {
        await eventually(() =>
          expect((replica.find(team)[0] as RoleSpec).members.toSorted()).toEqual(members.toSorted()),
        );
      }
    });
  });
}
