import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { textProblems, writeYaml } from '../../src/convert/output.ts';
import { scaled } from '../support/depth.ts';
import { policy, role } from '../support/objects.ts';
import { awkwardTexts } from './awkward.ts';

test('any text reads back the same in YAML 1.1 and 1.2, as a value and as a key', () => {
  const property = fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (text) => {
    const { spec } = policy({ subjects: [text], conditions: [{ key: text, type: 'T', options: {} }] });
    const [yaml = ''] = writeYaml([{ name: 'p', spec }]);
    expect(textProblems(spec)).toEqual([]);
    for (const version of ['1.1', '1.2'] as const) {
      const read = parse(yaml, { version, merge: false }).spec;
      expect([read.subjects, Object.keys(read.conditions)]).toEqual([[text], [text]]);
    }
  });
  fc.assert(property, { seed: 4, numRuns: scaled(300), examples: awkwardTexts.map((text): [string] => [text]) });
});

test('denies come before roles, and roles before allows', () => {
  const objects = [policy({ id: 'allow' }), role({ id: 'role' }), policy({ id: 'deny', effect: 'deny' })];
  const written = writeYaml(objects.map(({ spec }) => ({ name: spec.id, spec })));
  expect(written.map((yaml) => parse(yaml).metadata.name)).toEqual(['deny', 'role', 'allow']);
});
