import { expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Stored } from '../../src/policy/model.ts';
import { pack } from '../../src/policy/packed.ts';
import { scaled } from '../support/depth.ts';
import { randomWorld, worldOfConditions, worldOfRules } from './random.ts';
import { scan } from './reference.ts';

const seeds = Array.from({ length: scaled(12) }, (_, n) => 1009 * (n + 1));

const worlds = { patterns: randomWorld, conditions: worldOfConditions, rules: worldOfRules };
const runs = seeds.flatMap((seed) =>
  (['patterns', 'conditions', 'rules'] as const).map((name) => [name, seed] as const),
);

test.each(runs)(
  'the index answers as a plain scan does, before, during and after changes (%s, seed %i)',
  (name, seed) => {
    const world = worlds[name](seed);
    const engine = new Engine({ rootNamespace: 'root' });
    const reasons = new Set<string>();
    let held: Stored[] = [];

    const compare = (objects: Stored[]) => {
      const asked = world.check();
      const expected = scan(objects, asked, 'root');
      const { allowed, reason, policies } = engine.decide(asked, engine.newBudget(), 5);
      expect(engine.decide(asked).reason).toBe(reason);
      expect({ asked, allowed, reason }).toEqual({
        asked,
        allowed: expected.reason === 'allowed',
        reason: expected.reason,
      });
      expect(policies.length).toBe(Math.min(expected.policies.length, 5));
      expect(policies.every((named) => expected.policies.some(({ key }) => key === named.key))).toBe(true);
      reasons.add(reason);
    };

    for (let round = 0; round < scaled(12, { least: 6 }); round++) {
      const chosen = () => held.filter(() => world.below(round % 6 === 5 ? 2 : 12) === 0);
      const remove = chosen().map(({ key }) => key);
      const put = [...world.some(1, 120, world.object), ...chosen().map(({ key }) => ({ ...world.object(), key }))];
      const gone = new Set([...remove, ...put.map(({ key }) => key)]);
      const [before, after] = [held, [...held.filter(({ key }) => !gone.has(key)), ...put]];
      const { revision } = engine;

      // Only the engine gets them as a store keeps them.
      const steps = engine.apply({ put: put.map(pack), remove });
      while (!steps.next().done) if (world.below(400) === 0) compare(engine.revision === revision ? before : after);
      held = after;
      for (let n = 0; n < 80; n++) compare(held);
    }

    // In some worlds few checks meet a deny.
    for (let n = 0; n < 5000 && reasons.size < 3; n++) compare(held);
    expect(reasons).toEqual(new Set(['allowed', 'explicit_deny', 'no_match']));
    runNow(engine.apply({ put: [], remove: held.map(({ key }) => key) }));
    expect(engine.counts.AccessPolicy).toEqual({ valid: 0, invalid: 0 });
    compare([]);
  },
);
