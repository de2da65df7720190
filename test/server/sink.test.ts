import { pino } from 'pino';
import { expect, test } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { Engine } from '../../src/engine/engine.ts';
import { describeMapping } from '../../src/warnings/mapping/description.ts';
import { createSink } from '../../src/server/sink.ts';
import { policy } from '../support/objects.ts';
import { HeldWarnings } from '../../src/warnings/held.ts';

test.each([
  [{ effect: 'deny', actions: ['/shop.v1.Stock/Delete'] }, {}, 'is a gRPC name'],
  [{ resources: ['/Admin/**'] }, { mapping: { path: { lowercase: true } } }, 'has capitals'],
  [{ when: '"te" in request.headers' }, { forwardAuth: { dialect: 'nginx' } }, 'cannot be judged'],
])('the log says that %j does not suit the config %j', async (parts: object, written, warning) => {
  const config = { ...configSchema.parse(written), rootNamespace: 'default' };
  const lines: any[] = [];
  const log = pino({}, { write: (line) => void lines.push(JSON.parse(line)) });
  const engine = new Engine(config);
  const sink = createSink(
    { engine, warnings: new HeldWarnings(engine, describeMapping(config)), log },
    expect.unreachable,
  );
  await sink({ put: [policy({ flavor: 'path', resources: ['/a'], actions: ['POST'], ...parts })], remove: [] });
  expect(lines).toMatchObject([{ msg: 'doubtful AccessPolicy', problems: [expect.stringContaining(warning)] }]);
});

test('the counts by state follow each change, and leave out what is due to the config', async () => {
  const config = { ...configSchema.parse({}), rootNamespace: 'default' };
  const engine = new Engine(config);
  const warnings = new HeldWarnings(engine, describeMapping(config));
  const sink = createSink({ engine, warnings, log: pino({ enabled: false }) }, expect.unreachable);
  const [dead, other] = [policy({ when: 'false' }), policy({ when: 'false' })];
  const refused = policy({ flavor: 'path', effect: 'deny', resources: ['/a;b'] });
  await sink({ put: [dead, other, refused, policy({ subjects: ['*'], when: '(' })], remove: [] });
  expect(warnings.countsOf('AccessPolicy')).toEqual({ valid: 1, warning: 2, invalid: 1 });
  await sink({ put: [{ ...policy(), key: dead.key }], remove: [other.key] });
  expect(warnings.countsOf('AccessPolicy')).toEqual({ valid: 2, warning: 0, invalid: 1 });
});
