import { quote } from '../input/problem.ts';
import type { Budget } from '../pacing/budget.ts';
import { checkNesting, Reader } from './reader.ts';
import { Sequence } from './sequence.ts';
import {
  anyBut,
  anything,
  append,
  codeOf,
  compact,
  PatternError,
  run,
  type Term,
  type Terms,
  type Wildcard,
} from './terms.ts';
import { hasAt } from './walk.ts';

const withinPart = run(anyBut(':'));
const oneCharacter = run(withinPart.set, 1, 1);
const plainText = /[^*?[{},\\]+/y;

export function parseGlob(pattern: string): Wildcard {
  const terms = readTerms(new Reader(pattern), 0);
  const special = terms.filter((term) => typeof term !== 'string');
  return special.length === 1 && special[0] === anything ? new StartAndEnd(terms) : new Sequence(terms);
}

/** Text that a glob matches literally. */
export function escapeGlob(text: string): string {
  return text.replace(/[*?[\]{},\\]/g, '\\$&');
}

/** Keto documents that `foo:**:bar` matches `foo:bar`: with a lone `**`, the two ends may overlap. */
export class StartAndEnd implements Wildcard {
  readonly outline: Terms;
  private readonly start: string;
  private readonly end: string;

  constructor(parsed: Terms) {
    const terms = (this.outline = compact(parsed));
    const [first, last] = [terms[0], terms.at(-1)];
    this.start = typeof first === 'string' ? first : '';
    this.end = typeof last === 'string' ? last : '';
  }

  matches(value: string, budget: Budget): boolean {
    const { start, end } = this;
    if (!budget.spend(4 + ((start.length + end.length) >> 2))) return false;
    return hasAt(value, start, 0) && hasAt(value, end, value.length - end.length);
  }

  exactTerms(): Terms {
    const { start, end, outline } = this;
    const overlaps = Array.from({ length: Math.min(start.length, end.length) }, (_, at) => end.slice(0, at + 1));
    const joined = overlaps.filter((shared) => start.endsWith(shared)).map(({ length }) => [start + end.slice(length)]);
    return joined.length > 0 ? [{ kind: 'choice', options: [outline, ...joined] }] : outline;
  }
}

function readTerms(reader: Reader, depth: number): Terms {
  const terms: Term[] = [];
  while (!reader.done && !(depth > 0 && (reader.sees(',') || reader.sees('}')))) append(terms, readTerm(reader, depth));
  return terms;
}

function readTerm(reader: Reader, depth: number): Term {
  if (reader.skip('**')) return anything;
  if (reader.skip('*')) return withinPart;
  if (reader.skip('?')) return oneCharacter;
  if (reader.skip('[')) return readClass(reader);
  if (reader.skip('{')) return readChoice(reader, depth + 1);
  if (reader.skip('\\')) return reader.escaped();
  return reader.take(plainText)?.[0] ?? reader.next();
}

function readChoice(reader: Reader, depth: number): Term {
  checkNesting(depth);
  const options = [readTerms(reader, depth)];
  while (reader.skip(',')) options.push(readTerms(reader, depth));
  if (!reader.skip('}')) throw new PatternError('has a "{" that is never closed', 'write "\\{" for the character');
  return { kind: 'choice', options: options.map((option) => option.slice()) };
}

function readClass(reader: Reader): Term {
  const member = (): string => {
    if (reader.done) throw new PatternError('has a "[" that is never closed', 'write "\\[" for the character');
    return reader.skip('\\') ? reader.escaped() : reader.next();
  };
  const negated = reader.skip('!');
  const ranges: number[] = [];
  while (!reader.skip(']')) {
    const low = member();
    const high = !reader.sees('-]') && reader.skip('-') ? member() : low;
    if (codeOf(high) < codeOf(low)) {
      throw new PatternError(`has the reversed range ${quote(`${low}-${high}`)}`, `write ${quote(`${high}-${low}`)}`);
    }
    ranges.push(codeOf(low), codeOf(high));
  }
  if (ranges.length === 0) throw new PatternError('has an empty class', 'write "\\[" for the character');
  return run({ ranges, negated }, 1, 1);
}
