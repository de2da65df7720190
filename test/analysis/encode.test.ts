import { expect, it } from 'vitest';
import { Attempt, goalOf } from '../../src/analysis/attempt.ts';
import type { Goal } from '../../src/analysis/goal.ts';
import { languageOfTexts } from '../../src/patterns/language.ts';
import { vias, type Way } from '../../src/analysis/ways/way.ts';
import { waysInto } from '../../src/analysis/ways/ways.ts';
import type { Check } from '../../src/policy/check.ts';
import { and, not } from '../../src/policy/formula/formula.ts';
import { operand, typeOf, valueOf, type Operand } from '../../src/policy/formula/operand.ts';
import { scope, setOf } from '../support/analysis.ts';
import { scaled } from '../support/depth.ts';
import { mappings, smallWorld, themeFor } from '../support/small-world.ts';
import { decide, looseObjects, questionsBy } from './brute-force.ts';

// A proof that no check meets a goal is wrong just if some real check lies outside the model. So each real check must be
// a solution of "this policy applies", or of its negation, whichever the engine says.

const operands = [
  ...(['subject', 'groups', 'resource', 'action', 'now'] as const).map((root) => operand(root)),
  ...['isAnonymous', 'hasClaims', 'viaWaypoint'].map((flag) => operand('flag', flag)),
  ...['k', 'claim.k', 'claim.m.k', 'header.x', 'header.X', 'path', 'method', 'ip', 'remoteIPAddress', 'host'].map(
    (key) => operand('context', key),
  ),
  ...['destinationPort', 'destinationPrincipal', 'sourcePrincipal'].map((key) => operand('context', key)),
  operand('context', 'k', 'k'),
  ...[['method'], ['name'], ['arguments', 'k'], ['arguments', 'k', 'k']].map((path) => operand('mcp', ...path)),
  operand('request', 'body'),
  operand('request', 'body', 'k'),
  ...[['k'], ['m'], ['m', 'k'], ['k', 'a']].map((path) => operand('claims', ...path)),
  ...[['scheme'], ['authority'], ['port'], ['query'], ['query', 'q'], ['query', 'q', 0]].map((path) =>
    operand('request', ...path),
  ),
];

function has({ asSent }: Way, asked: Operand, value: unknown): Goal {
  const place = asSent.placeOf(asked);
  if (typeof value === 'string') return place.test({ kind: 'text', language: languageOfTexts([value]) });
  if (typeof value === 'number' || typeOf(value) === 'strings' || typeOf(value) === 'list')
    return place.test({ kind: 'equal', value });
  return place.test({ kind: 'type', types: [typeOf(value)] });
}

const isExactly = (check: Check, way: Way) =>
  way.flavor === check.flavor && and(...operands.map((asked) => has(way, asked, valueOf(asked, check, []))));

const settings = [
  ...vias.map((via) => [via, 'default'] as const),
  ...Object.keys(mappings)
    .slice(1)
    .map((name) => ['proxy', name] as const),
];

it.each(settings)('models every check by %s as the engine decides it, under the mapping "%s"', async (via, name) => {
  const salt = settings.findIndex((each) => each.join() === `${via},${name}`);
  const mapping = mappings[name]!;
  const seen = { true: 0, false: 0 };
  for (let round = 0; round < scaled(100); round++) {
    const world = smallWorld(100 * round + salt, themeFor(name, round));
    const objects = looseObjects(world);
    const [first, ...others] = objects;
    const set = setOf([first!, ...others.filter(({ spec }) => spec.kind === 'AccessRole')], mapping);
    const [policy] = set.policiesSeenIn('shop');
    const { guarded } = waysInto('shop', set.settings.mapping, { ...scope, vias: [via] }, []);
    for (const question of policy ? questionsBy(via, world, 12, mapping) : []) {
      const { check } = await decide(set, { ...question, namespace: 'shop' });
      if (!check) continue;
      const applies = set.assembly.engine.decide(check).policies.length > 0;
      const goal = (way: Way) =>
        and(isExactly(check, way), applies ? goalOf(set, policy!, way) : not(goalOf(set, policy!, way)));
      const isModelled = guarded.some((way) => new Attempt({ goal, blockers: [] }, way).result === 'found');
      if (!isModelled)
        expect.fail(
          JSON.stringify({
            applies,
            question,
            objects: set.objects.map(({ namespace, spec }) => ({ namespace, ...spec })),
          }),
        );
      seen[`${applies}`]++;
    }
  }
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(0);
});
