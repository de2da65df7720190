import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HashTable } from '../../src/engine/index/hash-table.ts';
import { scaled } from '../support/depth.ts';

test('it holds what a Map does, through any additions and removals', () => {
  const keys = Array.from({ length: 40 }, (_, n) => (n * 0x2c1b3c6d) % 2 ** 30);
  const steps = fc.array(fc.tuple(fc.constantFrom(...keys), fc.boolean()), { maxLength: 200, size: 'max' });
  const property = fc.property(steps, (changes) => {
    const [table, map] = [new HashTable(), new Map()];
    for (const [key, adds] of changes) {
      const value = { key };
      for (const each of [table, map]) void (adds ? each.set(key, value) : each.delete(key));
    }
    expect([table.size, ...keys.map((key) => table.get(key))]).toEqual([map.size, ...keys.map((key) => map.get(key))]);
  });
  fc.assert(property, { seed: 7, numRuns: scaled(1000) });
});
