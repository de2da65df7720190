import { expect, it } from 'vitest';
import { diff } from '../../src/analysis/diff.ts';
import { questionOf } from '../../src/analysis/example.ts';
import { vias } from '../../src/analysis/ways/way.ts';
import { scope, setOf } from '../support/analysis.ts';
import { scaled } from '../support/depth.ts';
import { mappings, smallWorld, themeFor } from '../support/small-world.ts';
import { decide, edited, looseObjects, questionsBy } from './brute-force.ts';

const worlds = scaled(80);

const settings = [
  ...vias.map((via) => [via, 'default'] as const),
  ...Object.keys(mappings)
    .slice(1)
    .map((name) => ['proxy', name] as const),
];

it.each(settings)('misses no difference that the engine shows by %s, under the mapping "%s"', async (via, name) => {
  const mapping = mappings[name]!;
  const tally = { proved: 0, found: 0, undecided: 0 };
  for (let seed = 0; seed < worlds; seed++) {
    const world = smallWorld(
      100 * seed + settings.findIndex((each) => each.join() === `${via},${name}`),
      themeFor(name, seed),
    );
    const objects = looseObjects(world);
    const sets = [objects, edited(world, objects)].map((each) => setOf(each, mapping));
    const [before, after] = [sets[0]!, sets[1]!];
    const result = await diff(before, after, { ...scope, vias: [via] });
    const about = () =>
      `seed ${seed}: ${JSON.stringify(sets.map((set) => set.objects.map(({ namespace, spec }) => ({ namespace, ...spec }))))}`;

    for (const [direction, allowing, denying] of [
      ['gained', after, before],
      ['lost', before, after],
    ] as const) {
      for (const { example } of result[direction]) {
        const question = questionOf(example, scope.from);
        expect(
          [(await decide(allowing, question)).allowed, (await decide(denying, question)).allowed],
          about(),
        ).toEqual([true, false]);
      }
      const undecided = result.undecided.filter((item) => item.direction === direction);
      tally[result[direction].length > 0 ? 'found' : undecided.length > 0 ? 'undecided' : 'proved']++;
      const named = new Set([...result[direction], ...undecided].map(({ policy }) => policy));
      const unnamed = allowing.objects.filter(
        (object) => 'effect' in object.spec && object.spec.effect === 'allow' && !named.has(object as never),
      );
      for (const question of unnamed.length > 0 ? questionsBy(via, world, scaled(600, { least: 100 }), mapping) : []) {
        const missed = (await decide(allowing, question)).allows.find((allow) => !named.has(allow));
        if (missed && !(await decide(denying, question)).allowed)
          expect.fail(`${direction} by ${missed.spec.id}: ${JSON.stringify(question)}; ${about()}`);
      }
    }
  }
  // To call everything undecided would miss nothing either.
  expect(tally.found + tally.proved).toBeGreaterThan(3 * tally.undecided);
});
