import { expect, it } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { Branch, type Node } from '../../src/engine/index/branch.ts';
import { membersOf } from '../../src/engine/index/leaf.ts';
import { Posting } from '../../src/engine/index/posting.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Stored } from '../../src/policy/model.ts';
import { scaled } from '../support/depth.ts';
import { check, engineWith, policy } from '../support/objects.ts';
import { randomWorld } from './random.ts';
import { scan } from './reference.ts';

function membersIn(node: Node): any[] {
  if (!(node instanceof Branch)) return node ? membersOf(node) : [];
  const members = membersIn(node.rest);
  for (let table = node.firstTable; table; table = table.next)
    table.some((child) => (members.push(...membersIn(child)), false));
  return members;
}

const allowsOf = (engine: any) => membersIn(engine.namespaces.get('default')?.trees.allow);

it('keeps no posting for a simple policy that is alone in its leaf, also after it is replaced', () => {
  const policies = Array.from({ length: 90 }, (_, n) =>
    policy({
      flavor: 'path',
      subjects: [`team-${Math.floor(n / 9)}/*`],
      resources: [`/service-${n % 9}/**`],
      actions: ['GET', 'POST'],
    }),
  );
  const engine = engineWith(policies);
  for (const put of [[], policies]) {
    runNow(engine.apply({ put, remove: [] }));
    expect(allowsOf(engine)).toHaveLength(90);
    expect(allowsOf(engine).filter((member) => member instanceof Posting)).toEqual([]);
  }
});

const seeds = Array.from({ length: scaled(6) }, (_, n) => n + 1);

// The index ignores letter case and a final slash, so several patterns of one policy lead to one leaf.
it.each(seeds)('loses and leaves nothing when patterns share a leaf (seed %i)', (seed) => {
  const { below, some } = randomWorld(seed);
  const word = () => ['a', 'A', 'a/', 'b', 'B', 'ab', 'aB'][below(7)]!;
  const list = () => (below(3) === 0 ? [`{${word()},${word()}}*{${word()},${word()}}`] : some(1, 5, word));
  const engine = new Engine({ rootNamespace: 'default' });
  let held: Stored[] = [];
  for (let round = 0; round < 60; round++) {
    const gone = held.filter(() => below(round % 10 === 9 ? 2 : 8) === 0);
    const put = some(1, 12, () => policy({ flavor: 'glob', subjects: list(), resources: list(), actions: list() }));
    runNow(engine.apply({ put, remove: gone.map(({ key }) => key) }));
    held = [...held.filter((object) => !gone.includes(object)), ...put];
    expect(new Set(allowsOf(engine).map(({ object }) => object.key))).toEqual(new Set(held.map(({ key }) => key)));
    for (let n = 0; n < 20; n++) {
      const asked = check({ subject: word(), resource: word(), action: word() });
      const named = engine.decide(asked, engine.newBudget(), Infinity).policies;
      expect(named.map(({ key }) => key).sort()).toEqual(
        scan(held, asked, 'default')
          .policies.map(({ key }) => key)
          .sort(),
      );
    }
  }
});
