import { LRUCache } from 'lru-cache';
import { before, type Transducer } from '../patterns/automaton.ts';
import { languageOf, languagesOf, once, type Language } from '../patterns/language.ts';
import type { Matcher } from '../patterns/list.ts';
import { parseSearch } from '../patterns/regex.ts';
import { Sequence } from '../patterns/sequence.ts';
import type { Terms } from '../patterns/terms.ts';
import { shortKey } from './goal.ts';

/** A function of text, by which a policy sees a value, such as "the second segment of". */
export interface View extends Transducer {
  readonly name: string;
}

const byMatcher = new WeakMap<object, readonly Language[]>();
const byView = new WeakMap<Language, Map<string, Language>>();

const byKey = new LRUCache<string, Language>({ max: 2000 });

/** Many policies have the same pattern, whose automaton is then built once. */
function shared(language: Language): Language {
  const known = byKey.get(language.key) ?? language;
  byKey.set(language.key, known);
  return known;
}

/** As `languagesOf`, but the automata are kept. */
export function languagesFor(matcher: Matcher): readonly Language[] {
  if (typeof matcher === 'string') return languagesOf(matcher);
  const languages = byMatcher.get(matcher) ?? languagesOf(matcher).map(shared);
  byMatcher.set(matcher, languages);
  return languages;
}

/** The texts that contain a match of an RE2 expression. */
export function matching(expression: string): Language {
  return shared(languageOf(parseSearch(expression)));
}

export function ofTerms(...terms: Terms): Language {
  return shared(languageOf(new Sequence(terms.filter((term) => term !== ''))));
}

export function look(view: View, text: string): string | undefined {
  let [state, seen] = ['', ''];
  for (const character of text) {
    const [next, output] = view.step(state, character);
    [state, seen] = [next, seen + output];
  }
  const rest = view.end(state);
  return rest === undefined ? undefined : seen + rest;
}

/** The texts that are in the language when they are seen through the view. */
export function seenThrough(view: View, language: Language): Language {
  const known = byView.get(language) ?? new Map<string, Language>();
  const seen = known.get(view.name) ?? {
    key: `${view.name}${shortKey(language.key)}`,
    isExact: language.isExact,
    inexactSource: language.inexactSource,
    matches(text, budget) {
      const output = budget.spend(4 * text.length) ? look(view, text) : undefined;
      return output !== undefined && language.matches(output, budget);
    },
    automaton: once((budget) => before(view, language.automaton(budget), budget)),
  };
  byView.set(language, known.set(view.name, seen));
  return seen;
}
