import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { parseAddress } from '../../src/policy/address.ts';
import { Budget } from '../../src/policy/budget.ts';
import { flavors } from '../../src/policy/model.ts';
import { compileList } from '../../src/policy/patterns/list.ts';
import { check, engineWith, policy } from '../support/objects.ts';
import { isIP } from 'node:net';

const settings = { seed: Number(process.env.SEED ?? 7), numRuns: Number(process.env.RUNS ?? 4000) };
const textOf = (tokens: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...tokens), { maxLength, size: 'max' }).map((picked) => picked.join(''));

const expressionTokens =
  String.raw`a a b k K s ſ é 😀 1 _ - : , . . * + ? ?? | ( ( ) ) ) (?: (?i) (?-i) (?s) (?i: (?m) (?U) (?) (? [ [ [^ ] ] a-c
  A-Z c-a [:alpha:] [: :] { } {2} {1,} {0,2} {2,1} {0} {01} {,2} {1001} ^ $ \b \A \z \d \D \w \W \s \S \pL \p{Lu} \PL \p \Q \E
  \. \- \] \\ \n \x61 \x{212a} \x6 \141 \0 \1 \8 \_ \y \C \é`.split(/\s+/);
const values = textOf(
  ['a', 'a', 'b', 'A', 'k', 'K', '\u212a', 's', 'ſ', 'é', 'É', '😀', '1', '_', '-', ':', '\n', ' ', ']', '{', '.'],
  3,
);

function compileOrNot(expression: string) {
  try {
    return RE2JS.compile(expression);
  } catch {
    return undefined;
  }
}

test('our reading of an expression agrees with re2js on what is valid, and on what it matches', () => {
  let valid = 0;
  const property = fc.property(
    textOf(expressionTokens, 6),
    fc.array(values, { minLength: 30, maxLength: 30 }),
    (body, tried) => {
      const reference = compileOrNot(body);
      const { list, errors } = runNow(compileList('regex', 'resources', [`<${body}>`]));
      expect(errors.length === 0).toBe(reference !== undefined);
      if (!reference) return;
      valid++;
      for (const value of tried) {
        expect({ value, matches: list.matches(value, new Budget(1000)) }).toEqual({
          value,
          matches: reference.matcher(value).matches(),
        });
      }
    },
  );
  fc.assert(property, settings);
  expect(valid).toBeGreaterThan(settings.numRuns / 5);
});

test('any text is a pattern or an error, and an error never allows', () => {
  const patterns = textOf([...'/ab:*?[]!-{},\\<>().|\ud800😀', '**'], 10);
  const property = fc.property(fc.constantFrom(...flavors), patterns, patterns, (flavor, pattern, value) => {
    const spec = { flavor, subjects: ['maria'], resources: [pattern], actions: ['read'] };
    const invalid = runNow(compileList(flavor, 'resources', [pattern])).errors.length > 0;
    const allowed = engineWith([policy(spec)]).decide(check({ resource: value })).allowed;
    const denied = !engineWith([policy(), policy({ ...spec, effect: 'deny' })]).decide(check({ resource: value }))
      .allowed;
    expect({ allowed, denied }).toEqual(invalid ? { allowed: false, denied: true } : { allowed, denied: allowed });
  });
  fc.assert(property, settings);
});

test('an address is taken only where Node takes it too', () => {
  const texts = fc.oneof(
    fc.ipV4(),
    fc.ipV6(),
    fc.ipV4Extended(),
    textOf([...'0019af.:.:', '::', 'ffff', '1.2.3.4', '256'], 12),
  );
  fc.assert(
    fc.property(texts, (text) => void expect(parseAddress(text) !== undefined).toBe(isIP(text) !== 0)),
    settings,
  );
});
