import { expect, it } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { assemble } from '../../src/request/assembly.ts';
import { check, policy } from '../support/objects.ts';

const config = { namespace: 'default', rootNamespace: 'default', mapping: mappingSchema.parse({}) };

it('keeps the policies of two assemblies apart', () => {
  const [first, second] = [assemble(config), assemble(config)];
  runNow(first.engine.apply({ put: [policy()], remove: [] }));
  const outcomes = [first, second].map(({ pipeline }) => pipeline.decide(pipeline.admit(check())));
  expect(outcomes).toMatchObject([{ reason: 'allowed' }, { reason: 'no_match' }]);
});

it('refuses a batch if the instance turns unready at one of its pauses', () => {
  const store: { why?: string } = {};
  const { engine, pipeline } = assemble(config, { cannotDecide: () => store.why });
  runNow(engine.apply({ put: [policy()], remove: [] }));
  expect(runNow(pipeline.decideBatch('default', [check()]))).toMatchObject([{ allowed: true }]);
  const steps = pipeline.decideBatch('default', [check(), check()]);
  steps.next();
  store.why = 'the store is stale';
  expect(runNow(steps)).toMatchObject({ reason: 'not_ready', detail: store.why });
});
