import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { parseAddress } from '../../src/net/address.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { flavors } from '../../src/policy/model.ts';
import { compileList } from '../../src/patterns/list.ts';
import { parseSearch } from '../../src/patterns/regex.ts';
import { scaled } from '../support/depth.ts';
import { check, engineWith, policy } from '../support/objects.ts';
import { isIP } from 'node:net';

const settings = { seed: Number(process.env.SEED ?? 7), numRuns: scaled(4000) };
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

function expectSameAnswers(body: string, tried: string[]) {
  const reference = RE2JS.compile(body);
  const engine = engineWith([policy({ flavor: 'regex', resources: [`<${body}>`] })]);
  const search = parseSearch(body);
  const ours = tried.map((value) => ({
    value,
    matches: engine.decide(check({ resource: value }), new Budget(1000)).allowed,
    found: search.matches(value, new Budget(1000)),
  }));
  expect(ours).toEqual(
    tried.map((value) => ({
      value,
      matches: reference.matcher(value).matches(),
      found: reference.matcher(value).find(),
    })),
  );
}

test('our reading of an expression agrees with re2js on what is valid, and on what it matches', () => {
  let valid = 0;
  const property = fc.property(
    textOf(expressionTokens, 6),
    fc.array(values, { minLength: 30, maxLength: 30 }),
    (body, tried) => {
      const reference = compileOrNot(body);
      const { errors } = runNow(compileList('regex', 'resources', [`<${body}>`]));
      expect(errors.length === 0).toBe(reference !== undefined);
      if (!reference) return;
      valid++;
      expectSameAnswers(body, tried);
    },
  );
  fc.assert(property, settings);
  expect(valid).toBeGreaterThan(settings.numRuns / 5);
});

test('repeated groups and anchors match as in re2js, on short values and on long ones', () => {
  const quantifiers = fc.constantFrom('', '?', '*', '+', '{2}', '{0,2}', '{2,}', '{0}', '{1}', '{3,5}');
  const { body } = fc.letrec<{ body: string; atom: string }>((tie) => ({
    body: fc.array(tie('atom'), { minLength: 1, maxLength: 3 }).map((atoms) => atoms.join('')),
    atom: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', 'ab', ':', '.', 'a*', '[ab]+', '^', '$', '(?m:$)', '(?i:a)', '😀'),
      fc
        .tuple(fc.array(tie('body'), { minLength: 1, maxLength: 2 }), quantifiers)
        .map(([options, repeat]) => `(${options.join('|')})${repeat}`),
    ),
  }));
  const short = textOf(['a', 'a', 'b', 'ab', 'A', ':', '\n', '😀'], 5);
  const long = fc
    .tuple(short, short, fc.constantFrom(20, 400), short)
    .map(([a, b, times, c]) => a + b.repeat(times) + c);
  const tried = fc.tuple(fc.array(short, { minLength: 20, maxLength: 20 }), long).map((both) => both.flat());
  fc.assert(fc.property(body, tried, expectSameAnswers), { ...settings, numRuns: scaled(1000) });
});

test.each(['(a{600}){2}', '((a{10}){10}){11}', '((){40}){40}', '(a{600}b){2,}', '(ab){3,2}', '(ab){1001}'])(
  'the counts of %s are refused, as RE2 refuses them',
  (body) => {
    expect(compileOrNot(body)).toBeUndefined();
    expect(runNow(compileList('regex', 'resources', [`<${body}>`])).errors).toHaveLength(1);
  },
);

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
