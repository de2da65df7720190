import { expect, it } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import { Engine } from '../../src/engine/engine.ts';
import { isPolicyEntry } from '../../src/engine/entry.ts';
import { judge } from '../../src/engine/judge.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Check } from '../../src/policy/check.ts';
import type { Operand } from '../../src/policy/formula/operand.ts';
import { policySchema } from '../../src/policy/schema.ts';
import type { PolicySpec } from '../../src/policy/model.ts';
import { mapQuestion } from '../../src/request/question.ts';
import { assemblyWith } from '../request/decided.ts';
import { scaled } from '../support/depth.ts';
import { check, policy } from '../support/objects.ts';
import { mappings, smallWorld, themeFor } from '../support/small-world.ts';

function judgeWith(
  engine: Engine,
  entries: ReturnType<Engine['policiesIn']>,
  asked: Check,
  lacks?: (operand: Operand) => string | undefined,
) {
  const facts = {
    check: asked,
    membership: engine.membershipOf(asked),
    budget: engine.newBudget(),
    rootNamespace: 'root',
    lacks,
  };
  return [...entries].map((entry) => !entry.grantsNothing && judge(entry, facts));
}

it('draws policies with every field', () => {
  const drawn = Object.keys(smallWorld(1).policySpec());
  expect([...drawn, 'id', 'description'].sort()).toEqual(Object.keys(policySchema.shape).sort());
});

it.each(Object.entries(mappings))(
  'a formula holds just where its compiled policy decides, under the mapping "%s"',
  async (name, written) => {
    const mapping = mappingSchema.parse(written);
    const { pipeline } = assemblyWith([], written);
    const world = smallWorld(name.length, themeFor(name, 0));
    const seen = { true: 0, false: 0 };
    const checks: Check[] = [];
    while (checks.length < 600) {
      const question = world.below(2) ? world.check() : world.request();
      const mapped = await mapQuestion(pipeline, { ...question, namespace: 'shop' }, { namespace: 'shop', mapping });
      if (mapped.kind === 'check') checks.push(mapped.check);
    }
    for (let round = 0; round < scaled(250, { least: 50 }); round++) {
      const drawn = world.policy();
      // Lists that match anything let the other fields decide.
      const wide: Partial<PolicySpec> =
        round % 2 && !drawn.spec.public ? { flavor: 'glob', subjects: ['**'], resources: ['**'], actions: ['**'] } : {};
      const object = { ...drawn, spec: { ...drawn.spec, ...wide, dryRun: false } };
      const engine = new Engine({ rootNamespace: 'root', mapping });
      const entries = runNow(engine.apply({ put: [object, ...world.some(0, 3, world.role)], remove: [] }));
      for (const asked of world.some(40, 40, () => world.pick(checks))) {
        const decides = engine.decide(asked).policies.length > 0;
        const [holds] = judgeWith(engine, entries.filter(isPolicyEntry), asked);
        if (holds !== decides) expect({ spec: object.spec, asked, holds }).toEqual({ holds: decides });
        seen[`${decides}`]++;
      }
    }
    expect(Math.min(seen.true, seen.false)).toBeGreaterThan(scaled(1000));
  },
);

it.each([
  ['allow', 'claims.admin && action == "write"', false],
  ['allow', 'claims.admin || action == "read"', true],
  ['allow', 'claims.admin && action == "read"', { lacks: 'claims' }],
  ['allow', 'claims.admin && context.missing', false],
  ['deny', 'claims.admin || context.missing', true],
  ['deny', 'claims.admin && context.missing', { lacks: 'claims' }],
  ['deny', 'size(claims) > 1', { lacks: 'claims' }],
] as const)('without the claims, an %s with %s is judged as %j', (effect, when, expected) => {
  const engine = new Engine({ rootNamespace: 'root' });
  runNow(engine.apply({ put: [policy({ effect, when })], remove: [] }));
  const lacks = ({ root }: Operand) => (root === 'claims' ? root : undefined);
  expect(judgeWith(engine, engine.policiesIn('default'), check(), lacks)).toEqual([expected]);
});

it('judges a when of deeply nested choices within the budget', () => {
  const when = Array.from({ length: 40 }).reduce(
    (test) => `(${test}) ? action == "read" : false`,
    'subject == "maria"',
  );
  const engine = new Engine({ rootNamespace: 'root' });
  runNow(engine.apply({ put: [policy({ when: String(when) })], remove: [] }));
  expect(judgeWith(engine, engine.policiesIn('default'), check())).toEqual([true]);
});
