import type { Budget } from '../pacing/budget.ts';
import { automatonOf, before, shortestText, type Automaton, type Transducer } from './automaton.ts';
import { StartAndEnd } from './glob.ts';
import { PatternList, type Matcher } from './list.ts';
import { PathGlob } from './path.ts';
import { Re2Pattern } from './regex.ts';
import { anything, type Terms, type Wildcard } from './terms.ts';

/** A set of texts, in a form that tells whether it meets or covers another. */
export interface Language {
  /** Languages with the same key are the same. */
  readonly key: string;
  /** All of its texts, where they are written out. */
  readonly literals?: readonly string[];
  /** If not, as for `\b`, its automaton accepts more. */
  readonly isExact: boolean;
  /** The expression, if it is not exact. */
  readonly inexactSource?: string | undefined;
  matches(text: string, budget: Budget): boolean;
  automaton(budget: Budget): Automaton;
}

type Languages = readonly Language[];

const mostGuesses = 16;

/** As `PathGlob` reads a value. */
export const withFinalSlash: Transducer = {
  specials: '/',
  step: (_, character) => [character === '/' ? '/' : 'other', character],
  end: (last) => ({ '/': '', other: '/' })[last],
};

/** One language for all of a list's literals, and one for each wildcard. */
export function languagesOf(matcher: Matcher): Language[] {
  if (typeof matcher === 'string') return [languageOfTexts([matcher])];
  if (!(matcher instanceof PatternList)) return [languageOf(matcher)];
  const { literals, wildcards } = matcher;
  return [...(literals.length > 0 ? [languageOfTexts(literals)] : []), ...wildcards.map(languageOf)];
}

export function languageOfTexts(literals: readonly string[]): Language {
  const list = new PatternList(literals, []);
  return {
    key: JSON.stringify(literals),
    literals,
    isExact: true,
    matches: (text, budget) => list.matches(text, budget),
    automaton: (budget) => automatonOf([{ kind: 'choice', options: literals.map((text) => [text]) }], budget),
  };
}

export function languageOf(wildcard: Wildcard): Language {
  const isPath = wildcard instanceof PathGlob;
  const isRe2 = wildcard instanceof Re2Pattern;
  const written = isRe2
    ? wildcard.exactTerms()
    : wildcard instanceof StartAndEnd
      ? wildcard.exactTerms()
      : wildcard.outline;
  const key = `${isPath ? 'path' : ''}${JSON.stringify(isRe2 ? [wildcard.how, wildcard.source] : written)}`;
  // Half of a surrogate pair, which JSON writes as an escape, may match half of a character.
  const isWellFormed = !/\\ud[89a-f]/.test(key);
  const terms: Terms = isWellFormed ? (written ?? wildcard.outline) : [anything];
  return {
    key,
    isExact: isWellFormed && written !== undefined,
    inexactSource: isRe2 && !written ? wildcard.source : undefined,
    matches: (text, budget) => wildcard.matches(text, budget),
    automaton: once((budget) =>
      isPath ? before(withFinalSlash, automatonOf(terms, budget), budget) : automatonOf(terms, budget),
    ),
  };
}

/** An automaton whose making ran out of budget is not whole, so it is not kept. */
export function once(make: Language['automaton']): Language['automaton'] {
  let known: Automaton | undefined;
  return (budget) => {
    const automaton = known ?? make(budget);
    if (!budget.exhausted) known = automaton;
    return automaton;
  };
}

/**
 * A short text that is in all of `wanted` and in none of `unwanted`. `undefined` proves that there is none, unless the
 * budget is exhausted. Where a language is not exact, the text may be only a guess.
 */
export function findText(wanted: Languages, unwanted: Languages, budget: Budget): string | undefined {
  const refusedKeys = new Set(unwanted.map(({ key }) => key));
  if (wanted.some(({ key }) => refusedKeys.has(key))) return undefined;
  const listed = wanted.find(({ literals }) => literals)?.literals;
  if (!listed) return search(wanted, unwanted, budget);
  const text = listed.find((one) => !obstacleTo(one, wanted, unwanted, budget));
  return budget.exhausted ? undefined : text;
}

function obstacleTo(text: string, wanted: Languages, unwanted: Languages, budget: Budget): Language | undefined {
  const has = (language: Language): boolean => budget.spend(4) && language.matches(text, budget);
  return wanted.find((language) => !has(language)) ?? unwanted.find(has);
}

/** Most languages never stand in the way, so each joins the search only after it has. */
function search(wanted: Languages, unwanted: Languages, budget: Budget): string | undefined {
  const required = wanted.slice(0, 1).map((one) => one.automaton(budget));
  const refused: Automaton[] = [];
  for (let guesses = 0; ;) {
    const text = shortestText(required, refused, budget);
    const obstacle = text === undefined ? undefined : obstacleTo(text, wanted, unwanted, budget);
    if (text === undefined || budget.exhausted) return undefined;
    if (!obstacle) return text;
    const automaton = obstacle.literals ? automatonOf([text], budget) : obstacle.automaton(budget);
    const isWanted = wanted.includes(obstacle);
    if (isWanted ? !required.includes(automaton) : obstacle.isExact) (isWanted ? required : refused).push(automaton);
    else if (++guesses > mostGuesses) return text;
    else refused.push(automatonOf([text], budget));
  }
}
