import { expect, it } from 'vitest';
import { findNeedless } from '../../src/analysis/needless.ts';
import { vias } from '../../src/analysis/ways/way.ts';
import type { PolicySpec, Stored } from '../../src/policy/model.ts';
import { scope, setOf } from '../support/analysis.ts';
import { scaled } from '../support/depth.ts';
import { policy, role } from '../support/objects.ts';
import { mappings, smallWorld } from '../support/small-world.ts';
import { decide, looseObjects, questionsBy } from './brute-force.ts';

const on = (id: string, resources: string[], spec: Partial<PolicySpec> & { namespace?: string } = {}) =>
  policy({ id, namespace: 'shop', flavor: 'path', resources, ...spec });

async function named(...objects: Stored[]) {
  const { allows, roles, undecided } = await findNeedless(setOf(objects), scope);
  return [
    ...allows.map(({ policy, cause, by }) =>
      [policy.spec.id, cause, ...by.map(({ spec }) => spec.id).sort()].join(' '),
    ),
    ...roles.map(({ spec }) => `role ${spec.id}`),
    ...undecided.map(({ policy }) => `${policy.spec.id} undecided`),
  ];
}

it('changes no answer when all that it names is deleted', async () => {
  let deleted = 0;
  for (let seed = 0; seed < scaled(50); seed++) {
    const world = smallWorld(seed);
    const objects = [...looseObjects(world), ...looseObjects(world)];
    const whole = setOf(objects, mappings.tokens);
    const { allows, roles } = await findNeedless(whole, scope);
    const gone = new Set<Stored>([...allows.map(({ policy }) => policy), ...roles]);
    const rest = setOf(
      objects.filter((object) => !gone.has(object)),
      mappings.tokens,
    );
    deleted += gone.size;
    for (const question of vias.flatMap((via) =>
      questionsBy(via, world, scaled(300, { least: 50 }), mappings.tokens!),
    )) {
      if ((await decide(whole, question)).allowed !== (await decide(rest, question)).allowed)
        expect.fail(`seed ${seed}: ${JSON.stringify(question)}`);
    }
  }
  expect(deleted).toBeGreaterThan(0);
});

it('gives the cause', async () => {
  const [get, put] = [on('get', ['/a/**'], { actions: ['GET'] }), on('put', ['/a/**'], { actions: ['PUT'] })];
  expect(await named(get, put, on('both', ['/a/1'], { actions: ['GET', 'PUT'] }), on('other', ['/b']))).toEqual([
    'both covered get put',
  ]);
  expect(
    await named(on('allow', ['/a']), on('ban', ['/**'], { effect: 'deny' }), on('idle', ['/b'], { effect: 'deny' })),
  ).toEqual(['allow blocked ban']);
  expect(await named(on('old', ['/a'], { expiresAt: '2020-01-01T00:00:00Z' }))).toEqual(['old ended']);
  expect(await named(on('never', ['/a'], { when: 'request.method == "get"' }))).toEqual(['never cannot match']);
  expect(await named(on('hard', ['/a'], { when: 'subject.size() * 2 == 7' }))).toEqual(['hard undecided']);
});

it('names one of two equal allows, and neither if they are of different flavors, since each has a route of its own', async () => {
  expect(await named(on('first', ['/a']), on('second', ['/a']))).toEqual(['second covered first']);
  expect(await named(on('path', ['/a']), on('glob', ['/a'], { flavor: 'glob' }))).toEqual([]);
});

it('keeps a root allow that one team has no use for', async () => {
  expect(await named(on('all', ['/a'], { namespace: 'root' }), on('ban', ['/a'], { effect: 'deny' }))).toEqual([]);
});

it('names a role that no policy can use', async () => {
  const roles = ['named', 'asked', 'idle'].map((id) => role({ id, namespace: 'shop', members: ['ann'] }));
  const elsewhere = role({ id: 'named', namespace: 'blog', members: ['ann'] });
  const policies = [on('a', ['/a'], { subjects: ['named'] }), on('b', ['/b'], { when: '"asked" in roles' })];
  expect(await named(...roles, elsewhere, ...policies)).toEqual(['role idle', 'role named']);
});
