import { quote } from '../input/problem.ts';
import { workToCompare, type Budget } from '../pacing/budget.ts';
import { checkNesting, Reader } from './reader.ts';
import { Sequence } from './sequence.ts';
import { anyBut, anything, append, PatternError, run, type Term, type Terms, type Wildcard } from './terms.ts';

const withinSegment = run(anyBut('/'));
const anySegments: Term = { kind: 'choice', options: [[], [anything, '/']] };
const plainText = /[^*{},/\\]+/y;
const useRegex = 'use the regex flavor for this';

/** One segment of a path glob, or `**`. */
export type Segment = Terms | '**';

/** Paths are compared with one final `/` on both sides, which makes every segment end alike. */
export function withFinalSlash(path: string): string {
  return path.endsWith('/') ? path : `${path}/`;
}

export function parsePath(pattern: string): Wildcard {
  const segments = parseSegments(pattern);
  const terms: Term[] = ['/'];
  segments.forEach((segment, index) => {
    if (segment !== '**') for (const term of [...segment, '/']) append(terms, term);
    else terms.push(index === segments.length - 1 ? anything : anySegments);
  });
  return new PathGlob(terms);
}

export class PathGlob extends Sequence {
  override matches(value: string, budget: Budget): boolean {
    return value !== '' && budget.spend(workToCompare(value)) && super.matches(withFinalSlash(value), budget);
  }
}

export function parseSegments(pattern: string): Segment[] {
  const reader = new Reader(pattern);
  if (!reader.skip('/')) throw new PatternError('does not start with "/"', `write ${quote(`/${pattern}`)}`);
  const segments: Segment[] = [];
  while (!reader.done) {
    segments.push(reader.take(/\*\*(?=\/|$)/y) ? '**' : readTerms(reader, { stars: 0, choices: 0 }, 0));
    reader.skip('/');
  }
  return segments;
}

interface SeenInSegment {
  stars: number;
  choices: number;
}

function readTerms(reader: Reader, seen: SeenInSegment, depth: number): Terms {
  const terms: Term[] = [];
  while (!reader.done && !reader.sees('/') && !(depth > 0 && (reader.sees(',') || reader.sees('}')))) {
    append(terms, readTerm(reader, seen, depth));
  }
  return terms;
}

function readTerm(reader: Reader, seen: SeenInSegment, depth: number): Term {
  if (reader.sees('**')) {
    throw new PatternError('has "**" inside a longer segment', 'write "/**" for any segments, or "*" within one');
  }
  if (reader.skip('*')) {
    if (++seen.stars > 1) throw new PatternError('has more than one "*" in a segment', useRegex);
    return withinSegment;
  }
  if (reader.skip('{')) return readChoice(reader, seen, depth + 1);
  if (!reader.skip('\\')) return reader.take(plainText)?.[0] ?? reader.next();
  // An escaped `/` is still a `/`: it is left to end the segment.
  return reader.sees('/') ? '' : reader.escaped();
}

function readChoice(reader: Reader, seen: SeenInSegment, depth: number): Term {
  checkNesting(depth);
  if (++seen.choices > 2) throw new PatternError('has more than two "{…}" in a segment', useRegex);
  const start = reader.at - 1;
  const options = [readTerms(reader, seen, depth)];
  while (reader.skip(',')) options.push(readTerms(reader, seen, depth));
  if (!reader.skip('}')) {
    throw new PatternError('has a "{" that is not closed in its segment', 'write "\\{" for the character');
  }
  if (options.length === 1) {
    const segment = reader.text.slice(0, start).split('/').length - 2;
    throw new PatternError(
      `has the placeholder ${quote(reader.text.slice(start, reader.at))}`,
      `write "*" for any segment; for the caller's own data, also add when: '"user:" + request.segments[${segment}] == subject'`,
    );
  }
  return { kind: 'choice', options };
}
