import { expect, it } from 'vitest';
import { ListCache } from '../../src/patterns/list-cache.ts';

it('never takes one list for another', () => {
  const lists = [[], [''], ['', ''], ['a'], ['a', 'b'], ['b', 'a'], ['a,b'], ['ab'], ['a', 'b', 'c', 'd']];
  const cache = new ListCache();
  for (const list of lists) {
    expect(cache.get(list)).toBeUndefined();
    cache.set(list, list);
  }
  expect(lists.map((list) => cache.get([...list]))).toEqual(lists);
  expect(cache.get(['a', 'b', 'c', 'd', 'e'])).toBeUndefined();
});

it('forgets old lists', () => {
  const cache = new ListCache();
  for (let n = 0; n <= 5000; n++) cache.set([`list-${n}`], n);
  expect([cache.get(['list-0']), cache.get(['list-5000'])]).toEqual([undefined, 5000]);
});
