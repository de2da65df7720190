import { Budget } from '../pacing/budget.ts';
import { findText, languageOfTexts } from '../patterns/language.ts';
import { PatternError } from '../patterns/terms.ts';
import { and, not } from '../policy/formula/formula.ts';
import { operand, typeOf, type Operand } from '../policy/formula/operand.ts';
import type { Attempt } from './attempt.ts';
import type { Goal, Piece } from './goal.ts';
import { matching } from './languages.ts';

// An opaque piece proves nothing, but an example can often be guessed from its constants and the values that it compares.

const hour = 3_600_000;
const millisecondsForPattern = 20;

/** Each sets some of the values that the piece reads. */
export function* guessesFor(piece: Piece, attempt: Attempt): Generator<Goal, void, void> {
  const reads = piece.reads.map((read) => (read.root === 'roles' ? operand('groups') : read));
  const has = (read: Operand, value: unknown): Goal => hasValue(attempt, read, value);
  const open = reads.filter(({ root }) => root !== 'now' && root !== 'groups');
  for (const value of ['a', 1]) yield and(...open.map((read) => has(read, value)));
  const current = reads.map((read) => attempt.read(read)?.value);
  for (const [at, read] of reads.entries()) {
    const others = current.filter((_, other) => other !== at);
    const stay = and(...reads.map((other, place) => place === at || has(other, current[place])));
    const values =
      read.root === 'now' ? timesAfter(Number(current[at])) : valuesFrom(piece.constants, current[at], others);
    for (const value of values) {
      yield and(stay, has(read, value));
      if (reads.length > 1) yield has(read, value);
    }
  }
}

/** Keeps what the piece reads as it is. */
export function pinned(piece: Piece, attempt: Attempt): Goal {
  const reads = piece.reads.flatMap((read) => (read.root === 'roles' ? [operand('subject'), operand('groups')] : read));
  return and(
    ...reads.map((read) => attempt.read(read) === undefined || hasValue(attempt, read, attempt.read(read)?.value)),
  );
}

function timesAfter(time: number): number[] {
  const steps = (count: number, hours: number): number[] =>
    Array.from({ length: count }, (_, at) => Math.ceil(time / hour) * hour + at * hours * hour);
  return [...steps(24, 1), ...steps(8, 25), ...steps(14, 31 * 24), ...steps(8, 365 * 24)];
}

function valuesFrom(constants: Piece['constants'], own: unknown, others: readonly unknown[]): unknown[] {
  const texts = constants.filter((constant) => typeof constant === 'string');
  const numbers = [...constants, ...others].filter((value) => typeof value === 'number');
  const bases = [...others, own, 'a', 'b'].filter((value) => typeof value === 'string');
  const joined = bases.flatMap((base) => texts.flatMap((text) => [text + base, base + text, base.replace(text, '')]));
  const sized = numbers
    .filter((size) => size >= 0 && size < 64)
    .flatMap((size) => [size, size + 1].map((length) => '/'.padEnd(length, 'a')));
  const strings = [...new Set([...bases, ...texts, ...texts.flatMap(matchOf), ...joined, ...sized])];
  const lists = [...strings.slice(0, 12).map((text) => [text]), texts, ['a', 'b'], [['a', 'a']], []];
  return [
    ...numbers.flatMap((number) => [number, number + 1, number - 1]),
    ...strings,
    ...lists,
    true,
    false,
    {},
    undefined,
  ];
}

/** A constant may be a regular expression. */
function matchOf(expression: string): string[] {
  try {
    const text = findText([matching(expression)], [], new Budget(millisecondsForPattern));
    return text === undefined ? [] : [text, `/${text}`];
  } catch (error) {
    if (error instanceof PatternError) return [];
    throw error;
  }
}

function hasValue({ way }: Attempt, read: Operand, value: unknown): Goal {
  const place = way.asSent.placeOf(read);
  if (typeof value === 'string') return place.test({ kind: 'text', language: languageOfTexts([value]) });
  if (typeof value === 'number') {
    const below = (orEqual: boolean): Goal => place.test({ kind: 'below', bound: value, orEqual });
    return and(below(true), not(below(false)));
  }
  return typeof value === 'object' && value !== null
    ? place.test({ kind: 'equal', value })
    : place.test({ kind: 'type', types: [typeOf(value)] });
}
