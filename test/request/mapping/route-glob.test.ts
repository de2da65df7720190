import fc from 'fast-check';
import { expect, it } from 'vitest';
import { segmentsOf } from '../../../src/request/mapping/path.ts';
import { RouteGlob } from '../../../src/request/mapping/route-glob.ts';
import { Budget } from '../../../src/pacing/budget.ts';
import { parsePath } from '../../../src/patterns/path.ts';
import { scaled } from '../../support/depth.ts';

const captures = (pattern: string, path: string) => new RouteGlob(pattern).match(segmentsOf(path));

const joined = (segments: string[]) =>
  fc.array(fc.constantFrom(...segments), { maxLength: 5 }).map((chosen) => `/${chosen.join('/')}`);
const patterns = joined(['a', 'b', '*', '**', 'a*', '*b', 'a*a', '{a,b}', '{a*,b}', '{,a}b', '']);
const paths = joined(['a', 'b', 'ab', 'aa', 'aba', '']);

it.each([
  ['/posts/*', '/posts/2/', ['2']],
  ['/users/*/files/**', '/users/ann/files/a/b.txt', ['ann', 'a/b.txt']],
  ['/files/**', '/files', ['']],
  ['/img/x-*.png', '/img/x-cat.png', ['cat']],
  ['/{v1,v2}/posts/*', '/v2/posts/7', ['7']],
  ['/{index,*.html}/*', '/index/x', ['', 'x']],
  ['/**/edit/**', '/a/edit/b/edit/c', ['a', 'b/edit/c']],
  ['/**/a/*/b', '/a/a/x/b', ['a', 'x']],
  ['/posts/*', '/posts/', undefined],
  ['/posts/*', '/posts/2/edit', undefined],
])('%s captures from %s: %j', (pattern, path, expected) => {
  expect(captures(pattern, path)).toEqual(expected);
});

it('matches just what the path flavor does', () => {
  fc.assert(
    fc.property(patterns, paths, (pattern, path) => {
      expect(captures(pattern, path) !== undefined).toBe(parsePath(pattern).matches(path, new Budget(100)));
    }),
    { seed: 3, numRuns: scaled(10_000) },
  );
});

it('covers another glob only if it matches all that the other does', () => {
  expect(new RouteGlob('/a/**').covers(new RouteGlob('/a/{b,c}/*'))).toBe(true);
  fc.assert(
    fc.property(patterns, patterns, fc.array(paths, { minLength: 20, maxLength: 20 }), (wide, narrow, samples) => {
      if (!new RouteGlob(wide).covers(new RouteGlob(narrow))) return;
      expect(samples.filter((path) => captures(narrow, path) && !captures(wide, path))).toEqual([]);
    }),
    { seed: 4, numRuns: scaled(3000) },
  );
});

it('ends on a path that would keep a backtracking matcher busy for good', () => {
  expect(captures(`${'/**/a'.repeat(40)}/b`, '/a'.repeat(4000))).toBeUndefined();
});
