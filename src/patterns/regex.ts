import { RE2JS } from 're2js';
import type { Budget } from '../pacing/budget.ts';
import { readExpression, type Expression } from './re2-syntax.ts';
import { checkEffort, parseExpression, runExpression, type How } from './re2.ts';
import { checkNesting } from './reader.ts';
import { Sequence } from './sequence.ts';
import {
  anything,
  append,
  atEnd,
  atStart,
  hasLoop,
  PatternError,
  type Term,
  type Terms,
  type Wildcard,
} from './terms.ts';

type PatternPart = string | Expression;

export function parseRegex(pattern: string): Wildcard {
  const parts = splitRegex(pattern).map((text, index) => (index % 2 === 0 ? text : parseExpression(text)));
  return matcherFor(parts, 'matches');
}

/** Matches the values that contain a match of a bare RE2 expression. */
export function parseSearch(expression: string): Wildcard {
  return matcherFor([parseExpression(expression)], 'find');
}

function matcherFor(parts: readonly PatternPart[], how: How): Wildcard {
  const terms: Term[] = [];
  for (const part of parts) {
    if (typeof part === 'string') append(terms, part);
    else for (const term of part.terms) append(terms, term);
  }
  // A whole match needs no anchors, and without them its first and last text are seen.
  if (terms[0] === atStart) terms.shift();
  else if (how === 'find') terms.unshift(anything);
  if (terms.at(-1) === atEnd) terms.pop();
  else if (how === 'find') terms.push(anything);
  return parts.every(isExact) && !hasLoop(terms) ? new Sequence(terms) : new Re2Pattern(terms, parts, how);
}

function isExact(part: PatternPart): boolean {
  return typeof part === 'string' || part.exact;
}

/** Literal text at the even places, and what stands between `<` and `>` at the odd ones. */
export function splitRegex(pattern: string): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 0;
  for (let at = 0; at < pattern.length; at++) {
    const character = pattern[at];
    if (character !== '<' && character !== '>') continue;
    depth += character === '<' ? 1 : -1;
    if (depth < 0) throw new PatternError('has a ">" without a "<"', 'write "<\\x3e>" for the character');
    checkNesting(depth);
    if (depth === (character === '<' ? 1 : 0)) {
      parts.push(pattern.slice(start, at));
      start = at + 1;
    }
  }
  if (depth > 0) throw new PatternError('has a "<" that is never closed', 'write "<\\x3c>" for the character');
  parts.push(pattern.slice(start));
  return parts;
}

/** A pattern that our terms may only outline. They settle most values, and re2js decides on the rest. */
export class Re2Pattern extends Sequence {
  readonly source: string;
  readonly size: number;
  readonly effort: number;
  private readonly exact: boolean;
  readonly how: How;

  constructor(outline: Terms, parts: readonly PatternPart[], how: How) {
    super(outline);
    this.exact = parts.every(isExact);
    this.how = how;
    this.source = parts.map((part) => (typeof part === 'string' ? RE2JS.quote(part) : `(?:${part.source})`)).join('');
    this.size = parts.reduce((sum, part) => sum + (typeof part === 'string' ? part.length : part.size), 0);
    this.effort = parts.reduce((sum, part) => sum + (typeof part === 'string' ? part.length : part.effort), 0);
    checkEffort(this.effort);
  }

  override matches(value: string, budget: Budget): boolean {
    const answer = this.tryTerms(value, budget);
    if (answer === false || (answer === true && this.exact)) return answer;
    return runExpression(this, value, this.how, budget);
  }

  /** Terms for an automaton, whose loops may nest. There are none for `\b`, `\p{…}` and the like. */
  exactTerms(): Terms | undefined {
    const { terms, exact } = readExpression(this.source, { nestsLoops: true });
    if (!exact) return undefined;
    return this.how === 'find' ? [anything, ...terms, anything] : terms;
  }
}
