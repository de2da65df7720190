import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { pacedJsonBody, unambiguousJsonBody } from '../../src/rest/body.ts';
import { scaled } from '../support/depth.ts';

const reading = (text: string) => unambiguousJsonBody({ body: Buffer.from(text) } as any);

test('a write is read as JSON.parse reads it', () => {
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(2), (value, indent) => {
    const text = JSON.stringify(value, null, indent);
    expect(runNow(reading(text))).toEqual(JSON.parse(text));
  });
  fc.assert(property, { seed: 9, numRuns: scaled(1000) });
  expect(Object.keys(runNow(reading('{"__proto__":{"effect":"allow"}}')) as object)).toEqual(['__proto__']);
});

test('a large check may repeat a key, as a small one may, and is nested no deeper', () => {
  const read = (text: string) => runNow(pacedJsonBody({ body: Buffer.from(text) } as any));
  const repeating = '{"a":1,"b":{"__proto__":2,"__proto__":3},"a":4}';
  expect(JSON.stringify(read(repeating))).toBe(JSON.stringify(JSON.parse(repeating)));
  expect(() => runNow(reading(repeating))).toThrow('repeats the key');
  expect(read('['.repeat(64) + ']'.repeat(64))).toHaveLength(1);
  expect(() => read('['.repeat(65) + ']'.repeat(65))).toThrow('the limit is 64');
});

test('a long list is read in many steps', () => {
  expect([...reading(JSON.stringify(Array(100_000).fill('a')))].length).toBeGreaterThan(1000);
});

test.each([
  ['mappings', Array(50_000).fill({})],
  ['fields', Object.fromEntries(Array.from({ length: 50_000 }, (_, n) => [n, 0]))],
])('a write of too many %s is refused', (_, value) => {
  expect(() => runNow(reading(JSON.stringify(value)))).toThrow('more than 50000 fields, lists and mappings');
});
