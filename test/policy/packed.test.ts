import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Stored } from '../../src/policy/model.ts';
import { haveSameSpec, idOf, pack } from '../../src/policy/packed.ts';
import { fieldNames } from '../../src/policy/spec.ts';
import { scaled } from '../support/depth.ts';
import { policy, role } from '../support/objects.ts';

const fieldsOf = ({ key, namespace, source, created, spec, shapeErrors }: Stored) => {
  return { key, namespace, source, created, spec, shapeErrors };
};

const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', '"', '\\', '\0', '\ud800', '__proto__'));
const texts = fc.array(text, { maxLength: 3 });
const option = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(Infinity, NaN, -0, undefined));
const options = fc.array(fc.tuple(text, option), { maxLength: 2 }).map(Object.fromEntries);
const required = {
  id: text,
  description: text,
  flavor: fc.constantFrom('exact', 'glob', 'regex', 'path'),
  effect: fc.constantFrom('allow', 'deny'),
  subjects: texts,
  resources: texts,
  actions: texts,
  conditions: fc.array(fc.record({ key: text, type: text, options }, { noNullPrototype: true }), { maxLength: 2 }),
  dryRun: fc.boolean(),
};
const optional = {
  targets: fc.record({ serviceAccounts: texts, hosts: texts, ports: fc.array(fc.nat()) }, { requiredKeys: [] }),
  public: fc.boolean(),
  when: text,
  notBefore: text,
  expiresAt: text,
};

test('the property below knows every field of the schema', () => {
  expect(Object.keys({ ...required, ...optional }).sort()).toEqual([...fieldNames.AccessPolicy].sort());
});

test('a packed policy reads back equal, whatever it holds', () => {
  const specs = fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required) });
  let packedCount = 0;
  const property = fc.property(specs, text, fc.option(fc.nat(), { nil: undefined }), (spec, key, line) => {
    const object = { ...policy(spec), key, source: { store: 'file', name: 'shop.yaml', line } } as const;
    const packed = pack(object);
    if (packed !== object) packedCount++;
    expect(fieldsOf(packed)).toEqual(fieldsOf(object));
    expect(idOf(packed)).toBe(spec.id);
  });
  fc.assert(property, { seed: 11, numRuns: scaled(1000) });
  expect(packedCount).toBeGreaterThan(scaled(500));
});

test.each([
  ['a role', role({ id: 'staff', members: ['maria'] })],
  ['a long description', policy({ description: 'x'.repeat(3000) })],
  ['a long pattern', policy({ resources: ['x'.repeat(2040)] })],
  ['an option that JSON lacks', policy({ conditions: [{ key: 'k', type: 't', options: { equals: Infinity } }] })],
  ['a malformed resource', { ...policy(), shapeErrors: [{ path: [], message: 'unknown field' }] }],
])('%s stays as it is', (_, object) => {
  expect(pack(object)).toBe(object);
});

test('policies that are read in turn keep their own specs', () => {
  const [one, other] = [pack(policy({ effect: 'allow' })), pack(policy({ effect: 'deny' }))];
  expect([one, other, one, one].map(({ spec }) => spec.effect)).toEqual(['allow', 'deny', 'allow', 'allow']);
});

test('versions of an object differ by their specs alone, packed or not', () => {
  const first = policy({ id: 'a' });
  const moved = { ...first, created: 9, source: { ...first.source, line: 7 } };
  const changed = { ...first, spec: { ...first.spec, when: 'false' } };
  for (const version of [first, pack(first)]) {
    expect([moved, changed].map((next) => haveSameSpec(version, pack(next)))).toEqual([true, false]);
  }
});
