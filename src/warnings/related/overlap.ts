import type { Steps } from '../../pacing/steps.ts';
import type { PatternList } from '../../patterns/list.ts';
import { contains, type Term, type Terms } from '../../patterns/terms.ts';

export const workOfGuess = 20;
const mostPatterns = 16;
const longestRepeat = 64;
/** Stands where a wildcard takes any text. */
const filler = '~';
const fillers = [filler, 'a', '0', 'A'];

/** Values that the list probably matches, one for each of its first patterns. */
export function examplesOf({ literals, wildcards }: PatternList): string[] {
  const examples = wildcards.slice(0, mostPatterns).map(({ outline }) => exampleOf(outline));
  return [...literals.slice(0, mostPatterns), ...examples];
}

/** Values that two lists both match, at most one for each example of the first. It guesses, so it may miss some. */
export function* sharedValues(
  ours: readonly string[],
  theirs: readonly string[],
  isShared: (value: string) => boolean,
): Steps<string[]> {
  const shared: string[] = [];
  for (const one of ours) {
    const value = theirs.flatMap((other) => [...blendsOf(one, other)]).find(isShared);
    if (value !== undefined) shared.push(value);
    yield;
  }
  return shared;
}

function* blendsOf(one: string, other: string): Generator<string, void, void> {
  // The outline of a path ends with a slash, which the same path in another flavor lacks.
  for (const text of [one, other]) yield* text.endsWith('/') ? [text.slice(0, -1), text] : [text];
  const theirs = other.split(/([/:])/);
  const ours = one.split(/([/:])/);
  yield ours.map((part, at) => (part.includes(filler) ? (theirs[at] ?? part) : part)).join('');
  yield one + other;
  yield other + one;
}

function exampleOf(terms: Terms): string {
  return terms.map(exampleOfTerm).join('');
}

function exampleOfTerm(term: Term): string {
  if (typeof term === 'string') return term;
  if (term.kind === 'caseless') return term.text;
  if (term.kind === 'choice') return exampleOf(term.options[0] ?? []);
  if (term.kind === 'loop') return exampleOf(term.terms).repeat(Math.min(term.min, longestRepeat));
  if (term.kind !== 'run') return '';
  const character =
    fillers.find((one) => contains(term.set, one.charCodeAt(0))) ?? String.fromCodePoint(term.set.ranges[0] ?? 0);
  return character.repeat(Math.min(Math.max(term.min, 1), term.max, longestRepeat));
}
