import fc from 'fast-check';
import { expect, test } from 'vitest';
import { composed, hasText } from '../../src/patterns/linear-text.ts';
import { scaled } from '../support/depth.ts';

test('finds a long part just where `includes` does', () => {
  const repetitive = fc
    .array(fc.tuple(fc.constantFrom('a', 'a', 'ab', 'aab', 'b', '😀'), fc.nat(40)), { minLength: 4, maxLength: 9 })
    .map((runs) => runs.map(([unit, times]) => unit.repeat(times)).join(''));
  const answers = new Set();
  fc.assert(
    fc.property(repetitive, fc.nat(60), fc.nat(200), fc.constantFrom('', 'a', 'b'), (text, start, length, end) => {
      const part = text.slice(start, start + 65 + length) + end;
      answers.add(text.includes(part));
      expect(hasText(text, part)).toBe(text.includes(part));
    }),
    { seed: 1, numRuns: scaled(3000) },
  );
  expect(answers.size).toBe(2);
});

test('composes accents, but leaves a text with a pile of them as it is', () => {
  expect(composed(`e${'\u0301'.repeat(30)}`)).toBe(`\u00e9${'\u0301'.repeat(29)}`);
  const pile = `e${'\u0301\u0316'.repeat(16)}`;
  expect(composed(pile)).toBe(pile);
});
