import type { Budget } from '../budget.ts';
import {
  anything,
  compact,
  contains,
  foldCase,
  type CharacterSet,
  type Run,
  type Term,
  type Terms,
  type Wildcard,
} from './terms.ts';

/**
 * Matches terms without backtracking: it carries every position that the terms so far can reach. So the work is at
 * most the size of the pattern times the size of the value, which is known beforehand.
 */
export class Sequence implements Wildcard {
  readonly outline: Terms;
  private readonly prefix: string;
  private readonly suffix: string;
  private readonly caselessPrefix: string;
  /** The common case of one run between the two, which needs no positions. */
  private readonly onlyRun: Run | undefined;
  /** The longest text between them, whose absence is a cheap way out. */
  private readonly landmark: string;
  private readonly weight: number;

  constructor(parsed: Terms) {
    const terms = (this.outline = compact(parsed));
    const [first, last] = [terms[0], terms.length > 1 ? terms.at(-1) : undefined];
    this.prefix = typeof first === 'string' ? first : '';
    this.suffix = typeof last === 'string' ? last : '';
    this.caselessPrefix = typeof first === 'object' && first.kind === 'caseless' ? first.text : '';
    const middle = terms.slice(this.prefix ? 1 : 0, this.suffix ? -1 : undefined);
    const [only] = middle;
    this.onlyRun = middle.length === 1 && typeof only === 'object' && only.kind === 'run' ? only : undefined;
    this.landmark = middle.reduce<string>((a, b) => (typeof b === 'string' && b.length > a.length ? b : a), '');
    this.weight = weightOf(middle) + (this.suffix.length >> 2);
  }

  matches(value: string, budget: Budget): boolean {
    const { prefix, suffix, caselessPrefix, onlyRun } = this;
    const end = value.length - suffix.length;
    if (!budget.spend(4 + ((prefix.length + suffix.length + 2 * caselessPrefix.length) >> 2))) return false;
    if (end < prefix.length || !hasAt(value, prefix, 0) || !hasAt(value, suffix, end)) return false;
    if (!hasCaselessAt(value, caselessPrefix, 0)) return false;
    if (onlyRun === anything) return true;
    if (this.landmark !== '' && !(budget.spend(value.length >> 2) && value.includes(this.landmark))) return false;
    if (!budget.spend(this.weight * (value.length + 1))) return false;
    if (onlyRun) return fills(onlyRun, value, prefix.length, end);
    return advance(this.outline, value, [0]).at(-1) === value.length;
  }
}

/** Several times faster than `startsWith`, which V8 runs one character at a time. */
export function hasAt(value: string, text: string, at: number): boolean {
  return text === '' || value.substring(at, at + text.length) === text;
}

/** Work for each character of the value. */
function weightOf(terms: Terms): number {
  let weight = 0;
  for (const term of terms) {
    if (typeof term === 'string') weight += 4 + (term.length >> 4);
    else if (term.kind === 'caseless') weight += 1 + term.text.length;
    else if (term.kind === 'choice') weight += term.options.reduce((sum, option) => sum + 2 + weightOf(option), 0);
    else weight += (1 + (term.max === Infinity ? term.min : term.max)) * (1 + (term.set.ranges.length >> 3));
  }
  return weight;
}

function fills({ set, min, max }: Run, value: string, start: number, end: number): boolean {
  let count = 0;
  for (let at = start; at < end; count++) {
    at = past(set, value, at);
    if (at < 0) return false;
  }
  return count >= min && count <= max;
}

/** Positions are ascending and distinct, before and after. */
function advance(terms: Terms, value: string, starts: number[]): number[] {
  let positions = starts;
  for (let index = 0; positions.length > 0; index++) {
    const term = terms[index];
    if (term === undefined) break;
    positions = step(term, terms[index + 1], value, positions);
  }
  return positions;
}

function step(term: Term, following: Term | undefined, value: string, starts: number[]): number[] {
  if (typeof term === 'string') return starts.filter((at) => hasAt(value, term, at)).map((at) => at + term.length);
  switch (term.kind) {
    case 'run':
      return stepRun(term, typeof following === 'string' ? following.charCodeAt(0) : -1, value, starts);
    case 'caseless':
      return starts.filter((at) => hasCaselessAt(value, term.text, at)).map((at) => at + term.text.length);
    case 'choice':
      return term.options.reduce<number[]>((ends, option) => merge(ends, advance(option, value, starts)), []);
  }
}

/** Where text follows the run, it ends only before that text's first character, `nextUnit`. */
function stepRun({ set, min, max }: Run, nextUnit: number, value: string, starts: number[]): number[] {
  const ends: number[] = [];
  let furthest = -1;
  for (const start of starts) {
    // An endless run from an earlier start has already passed every place that this one can reach.
    if (max === Infinity && start <= furthest) continue;
    for (let at = start, count = 0; ; count++) {
      if (count >= min && at > furthest) {
        furthest = at;
        if (nextUnit < 0 || value.charCodeAt(at) === nextUnit) ends.push(at);
      }
      at = count < max ? past(set, value, at) : -1;
      if (at < 0) break;
    }
  }
  return ends;
}

/** The position after the character at `at` if that is in the set, else -1. */
function past(set: CharacterSet, value: string, at: number): number {
  if (at >= value.length) return -1;
  const unit = value.charCodeAt(at);
  const code = unit < 0xd800 ? unit : (value.codePointAt(at) ?? unit);
  return contains(set, code) ? at + (code > 0xffff ? 2 : 1) : -1;
}

function hasCaselessAt(value: string, text: string, start: number): boolean {
  if (start + text.length > value.length) return false;
  for (let at = 0; at < text.length; at++) {
    if (foldCase(value.charCodeAt(start + at)) !== text.charCodeAt(at)) return false;
  }
  return true;
}

function merge(left: number[], right: number[]): number[] {
  if (left.length === 0 || right.length === 0) return left.length === 0 ? right : left;
  const merged: number[] = [];
  for (let l = 0, r = 0; l < left.length || r < right.length;) {
    const next = Math.min(left[l] ?? Infinity, right[r] ?? Infinity);
    merged.push(next);
    if (left[l] === next) l++;
    if (right[r] === next) r++;
  }
  return merged;
}
