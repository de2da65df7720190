import type { Budget } from '../pacing/budget.ts';

/** Code points, as inclusive ranges in one flat list: `[low, high, low, high, …]`. */
export interface CharacterSet {
  readonly ranges: readonly number[];
  readonly negated: boolean;
}

export interface Run {
  readonly kind: 'run';
  readonly set: CharacterSet;
  readonly min: number;
  readonly max: number;
}

export interface Choice {
  readonly kind: 'choice';
  readonly options: readonly Terms[];
}

/** Lower-case ASCII that matches in any letter case. */
export interface Caseless {
  readonly kind: 'caseless';
  readonly text: string;
}

/** Its terms, from `min` to `max` times. For matching, they hold no further loop. */
export interface Loop {
  readonly kind: 'loop';
  readonly terms: Terms;
  readonly min: number;
  readonly max: number;
}

/** No text, but only at the start or the end of the value. */
export interface Edge {
  readonly kind: 'start' | 'end';
}

/** Every flavor parses to these, so one matcher and one index serve them all. A string is literal text. */
export type Term = string | Run | Choice | Caseless | Loop | Edge;
export type Terms = readonly Term[];

export interface Wildcard {
  /** Matches at least all that the pattern does, with a final `/` added for a path. The index files by its text. */
  readonly outline: Terms;
  matches(value: string, budget: Budget): boolean;
}

/** Thrown by the parsers. The message is for the policy's author. */
export class PatternError extends Error {
  readonly help: string | undefined;

  constructor(message: string, help?: string) {
    super(message);
    this.help = help;
  }
}

export const anyCharacter: CharacterSet = { ranges: [], negated: true };

export function codeOf(character: string): number {
  return character.codePointAt(0) ?? 0;
}

export function anyBut(character: string): CharacterSet {
  return { ranges: [codeOf(character), codeOf(character)], negated: true };
}

export function run(set: CharacterSet, min = 0, max = Infinity): Run {
  return { kind: 'run', set, min, max };
}

export const anything: Run = run(anyCharacter);
export const atStart: Edge = { kind: 'start' };
export const atEnd: Edge = { kind: 'end' };

export function contains({ ranges, negated }: CharacterSet, code: number): boolean {
  for (let at = 0; at < ranges.length; at += 2) {
    if (code >= (ranges[at] ?? 0) && code <= (ranges[at + 1] ?? 0)) return !negated;
  }
  return negated;
}

export const kelvinSign = 0x212a;
export const longS = 0x17f;

/** ASCII to lower case, with the two other characters that RE2 takes for ASCII letters. */
export function foldCase(code: number): number {
  if (code < 0x80) return code >= 0x41 && code <= 0x5a ? code + 0x20 : code;
  if (code === kelvinSign) return 0x6b;
  return code === longS ? 0x73 : code;
}

/** Adds a term, joining neighbouring text. */
export function append(terms: Term[], term: Term): void {
  if (term === '') return;
  const last = terms.at(-1);
  if (typeof term === 'string' && typeof last === 'string') terms[terms.length - 1] = last + term;
  else if (typeof term === 'object' && term.kind === 'caseless' && typeof last === 'object' && last.kind === 'caseless')
    terms[terms.length - 1] = { kind: 'caseless', text: last.text + term.text };
  else terms.push(term);
}

/**
 * Writes choices out: `{a,b}c` becomes `ac` and `bc`. A choice that would make more than `most` variants stays as it is.
 */
export function variantsOf(terms: Terms, most: number): Terms[] {
  if (!terms.some(isChoice)) return [terms];
  let variants: Term[][] = [[]];
  for (const term of terms) {
    const endings = isChoice(term) ? term.options.flatMap((option) => variantsOf(option, most)) : undefined;
    if (endings && variants.length * endings.length <= most) {
      variants = variants.flatMap((start) => endings.map((ending) => joined(start, ending)));
    } else {
      for (const variant of variants) append(variant, term);
    }
  }
  return variants;
}

/** With those inside loops and choices, where an empty option counts as one. */
export function countTerms(terms: Terms): number {
  let count = terms.length;
  for (const term of terms) {
    if (isChoice(term)) for (const option of term.options) count += Math.max(1, countTerms(option));
    else if (isLoop(term)) count += countTerms(term.terms);
  }
  return count;
}

export function hasLoop(terms: Terms): boolean {
  return terms.some((term) => isLoop(term) || (isChoice(term) && term.options.some(hasLoop)));
}

function isLoop(term: Term): term is Loop {
  return typeof term === 'object' && term.kind === 'loop';
}

function isChoice(term: Term): term is Choice {
  return typeof term === 'object' && term.kind === 'choice';
}

function joined(start: Terms, ending: Terms): Term[] {
  const terms = [...start];
  for (const term of ending) append(terms, term);
  return terms;
}

/** A copy with no spare room, whose texts are in one piece each: slices and joins of others are slower to read. */
export function compact<Held extends Term>(terms: readonly Held[]): Held[] {
  return terms.map((term) => (typeof term === 'string' ? (JSON.parse(JSON.stringify(term)) as Held) : term));
}
