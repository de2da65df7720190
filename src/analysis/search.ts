import { quote } from '../input/problem.ts';
import { Attempt, type Query } from './attempt.ts';
import { ExampleFinder, type Judge } from './example-finder.ts';
import type { Example } from './example.ts';
import type { Way } from './ways/way.ts';

/** The three answers to "is there such a check?". */
export type Answer =
  | { readonly kind: 'none' }
  | { readonly kind: 'example'; readonly example: Example }
  | { readonly kind: 'undecided'; readonly why: string };

/** A query on a way in, where the solver could not rule it out. */
export interface Lead<Asked extends Query = Query> {
  readonly query: Asked;
  readonly first: Attempt;
}

const mostLeadsGuessedAt = 6;
const mostPiecesNamed = 3;

export function* leadsOf<Asked extends Query>(
  queries: Iterable<Asked>,
  ways: readonly Way[],
): Generator<Lead<Asked>, void, void> {
  for (const query of queries) {
    for (const way of ways) {
      const first = query.goal(way) === false ? undefined : new Attempt(query, way);
      if (first && first.result !== 'impossible') yield { query, first };
    }
  }
}

/** No leads are a proof that there is no such check. A likely example by any way in goes before an unlikely one. */
export async function answerFrom(leads: Iterable<Lead>, judge: Judge): Promise<Answer> {
  const attempts: Attempt[] = [];
  const finders: ExampleFinder[] = [];
  function* searches(): Generator<Promise<Example | undefined>, void, void> {
    for (const { query, first } of leads) {
      attempts.push(first);
      if (first.result !== 'found') continue;
      const finder = new ExampleFinder(query, first, judge);
      finders.push(finder);
      yield finder.likely();
    }
    for (const finder of finders) yield finder.any();
    for (const finder of finders.slice(0, mostLeadsGuessedAt)) yield finder.guessed();
  }
  for (const search of searches()) {
    const example = await search;
    if (example) return { kind: 'example', example };
  }
  return attempts.length === 0 ? { kind: 'none' } : { kind: 'undecided', why: whyUndecided(attempts) };
}

function whyUndecided(attempts: readonly Attempt[]): string {
  const caveat = attempts.at(-1)?.way.caveat;
  if (caveat !== undefined && attempts.every(({ way }) => way.caveat !== undefined)) return caveat;
  const found = attempts.filter(({ result }) => result === 'found');
  const pieces = [...new Set(found.flatMap(({ solver }) => solver.unmodelled()))].slice(0, mostPiecesNamed);
  if (pieces.length > 0) return `proofs do not cover ${pieces.map(quote).join(' or ')}, and no example was found`;
  if (found.length < attempts.length)
    return 'its patterns and conditions are too complex to compare within the work limit';
  return 'it cannot be ruled out, but no request was found that the mapping turns into such a check';
}
