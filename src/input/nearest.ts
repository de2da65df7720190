import { distance } from 'fastest-levenshtein';

/** The known name that `word` is probably a misspelling of. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = word.length <= 3 ? 2 : 3;
  for (const name of known) {
    if (Math.abs(name.length - word.length) >= bestDistance) continue;
    const apart = distance(word.toLowerCase(), name.toLowerCase());
    if (apart < bestDistance) [best, bestDistance] = [name, apart];
  }
  return best;
}
