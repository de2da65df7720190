import { expect, test } from 'vitest';
import { HashedMultimap } from '../../src/engine/hashed-multimap.ts';

test('it tells keys apart, also among so many that some hash alike', () => {
  // With 31 bits, about 20 pairs of these do.
  const values = Array.from({ length: 300_000 }, (_, n) => ({ key: `policy-${n}` }));
  const map = new HashedMultimap<{ key: string }>(({ key }) => key);
  for (const value of values) map.add(value);
  expect(values.filter((value) => map.get(value.key).length !== 1)).toEqual([]);
  values.forEach((value, n) => n % 2 === 0 && map.delete(value));
  expect(values.filter((value, n) => map.get(value.key)[0] !== (n % 2 === 0 ? undefined : value))).toEqual([]);
});

test('it keeps every value of a key, until the last is deleted', () => {
  const [one, other] = [{ key: 'a' }, { key: 'a' }];
  const map = new HashedMultimap<{ key: string }>(({ key }) => key);
  for (const value of [one, other]) map.add(value);
  expect([...map.values()]).toHaveLength(2);
  map.delete(one);
  expect(map.get('a')[0]).toBe(other);
  map.delete(other);
  expect(map.empty).toBe(true);
});
