import type { Budget } from '../pacing/budget.ts';
import { anything, atEnd, contains, foldCase } from './terms.ts';
import type { CharacterSet, Loop, Run, Term, Terms } from './terms.ts';

/** Each round of a loop may read the whole value, so the longer that is, the fewer rounds it gets. */
const mostLoopedCharacters = 1024;

/**
 * Matches terms without backtracking: it carries every position that the terms so far can reach. So the work is at
 * most the weight of the terms times the size of the value. Positions are ascending and distinct throughout.
 */
export class Walk {
  private readonly value: string;
  private readonly budget: Budget;
  private gaveUpOnLoop = false;

  constructor(value: string, budget: Budget) {
    this.value = value;
    this.budget = budget;
  }

  /** Whether the terms match the whole value. It is `perhaps` if they do with a loop taken to match anything. */
  through(terms: Terms): boolean | 'perhaps' {
    if (this.advance(terms, [0], atEnd).at(-1) !== this.value.length) return false;
    return this.gaveUpOnLoop ? 'perhaps' : true;
  }

  private advance(terms: Terms, starts: number[], following?: Term): number[] {
    let positions = starts;
    for (let index = 0; positions.length > 0; index++) {
      const term = terms[index];
      if (term === undefined) break;
      positions = this.step(term, positions, terms[index + 1] ?? following);
    }
    return positions;
  }

  private step(term: Term, starts: number[], following: Term | undefined): number[] {
    if (typeof term === 'string') return this.stepText(term, starts, hasAt);
    switch (term.kind) {
      case 'run':
        return this.stepRun(term, starts, following);
      case 'caseless':
        return this.stepText(term.text, starts, hasCaselessAt);
      case 'choice':
        return term.options.reduce<number[]>((ends, one) => merge(ends, this.advance(one, starts, following)), []);
      case 'loop':
        return this.stepLoop(term, starts, following);
      case 'start':
        return starts[0] === 0 ? [0] : [];
      case 'end':
        return starts.at(-1) === this.value.length ? [this.value.length] : [];
    }
  }

  private stepText(text: string, starts: number[], isAt: typeof hasAt): number[] {
    const ends: number[] = [];
    for (const at of starts) if (isAt(this.value, text, at)) ends.push(at + text.length);
    return ends;
  }

  /** Leaves out the ends at which what follows cannot begin, where that is plain to see. */
  private stepRun({ set, min, max }: Run, starts: number[], following: Term | undefined): number[] {
    const { value } = this;
    const nextUnit = typeof following === 'string' ? following.charCodeAt(0) : -1;
    const earliest = following === atEnd ? value.length : 0;
    const ends: number[] = [];
    let furthest = -1;
    for (const start of starts) {
      // An endless run from an earlier start has already passed every place that this one can reach.
      if (max === Infinity && start <= furthest) continue;
      for (let at = start, count = 0; at >= 0; count++) {
        if (count >= min && at > furthest) {
          furthest = at;
          if (nextUnit < 0 ? at >= earliest : at < value.length && value.charCodeAt(at) === nextUnit) ends.push(at);
        }
        at = count < max ? past(set, value, at) : -1;
      }
    }
    return ends;
  }

  private stepLoop({ terms, min, max }: Loop, starts: number[], following: Term | undefined): number[] {
    const size = this.value.length + 1;
    const workOfRound = (2 + weightOf(terms)) * size;
    let ends = min === 0 ? starts : [];
    for (let round = 1, fresh = starts; round <= max && fresh.length > 0; round++) {
      if (round * size > mostLoopedCharacters) {
        this.gaveUpOnLoop = true;
        return this.stepRun(anything, starts, following);
      }
      if (!this.budget.spend(workOfRound)) return [];
      fresh = without(this.advance(terms, fresh), ends);
      if (round >= min) ends = merge(ends, fresh);
    }
    return ends;
  }
}

/** Work for each character of the value. The rounds of a loop are counted as they come. */
export function weightOf(terms: Terms): number {
  let weight = 0;
  for (const term of terms) {
    if (typeof term === 'string') weight += 4 + (term.length >> 4);
    else if (term.kind === 'caseless') weight += 1 + term.text.length;
    else if (term.kind === 'choice') weight += term.options.reduce((sum, option) => sum + 2 + weightOf(option), 0);
    else if (term.kind !== 'run') weight += 1;
    else weight += (1 + (term.max === Infinity ? term.min : term.max)) * (1 + (term.set.ranges.length >> 3));
  }
  return weight;
}

/** Several times faster than `startsWith`, which V8 runs one character at a time. */
export function hasAt(value: string, text: string, at: number): boolean {
  return text === '' || value.substring(at, at + text.length) === text;
}

export function hasCaselessAt(value: string, text: string, start: number): boolean {
  if (start + text.length > value.length) return false;
  for (let at = 0; at < text.length; at++) {
    if (foldCase(value.charCodeAt(start + at)) !== text.charCodeAt(at)) return false;
  }
  return true;
}

/** Whether one run matches all from `start` to `end`. */
export function fills({ set, min, max }: Run, value: string, start: number, end: number): boolean {
  let count = 0;
  for (let at = start; at < end; count++) {
    at = past(set, value, at);
    if (at < 0) return false;
  }
  return count >= min && count <= max;
}

/** The position after the character at `at` if that is in the set, else -1. */
function past(set: CharacterSet, value: string, at: number): number {
  if (at >= value.length) return -1;
  const unit = value.charCodeAt(at);
  const code = unit < 0xd800 ? unit : (value.codePointAt(at) ?? unit);
  return contains(set, code) ? at + (code > 0xffff ? 2 : 1) : -1;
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

function without(positions: number[], known: number[]): number[] {
  let at = 0;
  return positions.filter((position) => {
    while ((known[at] ?? Infinity) < position) at++;
    return known[at] !== position;
  });
}
