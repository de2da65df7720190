import { expect, it } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { flavors, type Flavor } from '../../src/policy/model.ts';
import { findText, languagesOf, type Language } from '../../src/patterns/language.ts';
import { compileList } from '../../src/patterns/list.ts';
import { patternMatches } from '../engine/reference.ts';
import { scaled } from '../support/depth.ts';
import { smallWorld } from '../support/small-world.ts';

const ample = () => new Budget(10_000);
const languageFor = (flavor: Flavor, pattern: string) =>
  languagesOf(runNow(compileList(flavor, 'resources', [pattern])).list)[0]!;
const accepts = (language: Language, text: string) =>
  [...text].reduce((state, one) => state.next(one.codePointAt(0)!, ample()), language.automaton(ample())).accepts;

const alphabet = [...'aA/:\n'];
const texts = [''];
for (const text of texts) if (text.length < 4) texts.push(...alphabet.map((one) => text + one));

const { pick, some } = smallWorld(3);
const pieces: Record<Flavor, () => string> = {
  exact: () => pick(alphabet),
  glob: () =>
    pick(['a', '/', ':', '*', '**', '**', '?', '[!a]', '{a,:*}', '{,A}']).replace(
      /^\*\*?$/,
      (stars) => stars + pick(['a', ':']),
    ),
  path: () => `/${pick(['a', '', '*', '**', 'a*', '{a,A:}'])}`,
  regex: () =>
    `<${pick(['a', '.', '(?s).', '[^/]', '(?i)a', '(a|/:)', '(a+/)', '((a*:)+/)', '(^a|A$)', '(a?)'])}${pick(['', '', '*', '+', '?', '{2}', '{1,2}'])}>`,
};
const drawn = Array.from({ length: scaled(100) }, () => {
  const flavor = pick([...flavors, 'regex'] as const);
  const pattern = some(1, 3, pieces[flavor]).join('');
  const language = languageFor(flavor, pattern);
  return {
    pattern,
    language,
    matched: new Set(texts.filter((text) => patternMatches(flavor, 'resources', pattern, text))),
  };
});

it("accepts just the texts that the reference's reading of a pattern matches", () => {
  for (const { pattern, language, matched } of drawn) {
    expect(language.isExact, pattern).toBe(true);
    expect(
      texts.filter((text) => accepts(language, text) !== matched.has(text)),
      pattern,
    ).toEqual([]);
  }
});

it('finds a text wherever one exists, and no wrong one', () => {
  for (let round = 0; round < 10 * drawn.length; round++) {
    const [wanted, unwanted] = [some(1, 2, () => pick(drawn)), some(0, 3, () => pick(drawn))];
    const about = JSON.stringify([wanted, unwanted].map((all) => all.map(({ pattern }) => pattern)));
    const [yes = [], no = []] = [wanted, unwanted].map((all) => all.map(({ language }) => language));
    const fits = (text: string) =>
      yes.every((one) => one.matches(text, ample())) && !no.some((one) => one.matches(text, ample()));
    const found = findText(yes, no, ample());
    if (found !== undefined) expect(fits(found), about).toBe(true);
    else expect([...wanted[0]!.matched].filter(fits), about).toEqual([]);
  }
});

it('never takes a pattern that it only outlines for proof', () => {
  const [word, all] = [languageFor('regex', '<\\pL+\\b>'), languageFor('glob', '*')];
  expect(word.isExact).toBe(false);
  expect(word.matches(findText([all], [word], ample())!, ample())).toBe(false);
});

it('stops when its budget is spent', () => {
  const budget = new Budget(1);
  expect(findText([languageFor('regex', '<.*a.{20}>')], [languageFor('regex', '<.*a.{19}.>')], budget)).toBeUndefined();
  expect(budget.exhausted).toBe(true);
});
