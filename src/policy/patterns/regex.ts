import { RE2JS } from 're2js';
import type { Budget } from '../budget.ts';
import type { Expression } from './re2-syntax.ts';
import { checkEffort, parseExpression, runExpression } from './re2.ts';
import { checkNesting } from './reader.ts';
import { Sequence } from './sequence.ts';
import { append, PatternError, type Term, type Terms, type Wildcard } from './terms.ts';

export function parseRegex(pattern: string): Wildcard {
  const parts = splitRegex(pattern).map((text, index) => (index % 2 === 0 ? text : parseExpression(text)));
  const terms: Term[] = [];
  for (const part of parts) {
    if (typeof part === 'string') append(terms, part);
    else for (const term of part.terms) append(terms, term);
  }
  return parts.every((part) => typeof part === 'string' || part.exact)
    ? new Sequence(terms)
    : new Re2Pattern(terms, parts);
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

/** A pattern that our terms only outline. The outline turns most values away, and re2js decides on the rest. */
export class Re2Pattern extends Sequence {
  readonly source: string;
  readonly size: number;
  readonly effort: number;

  constructor(outline: Terms, parts: readonly (string | Expression)[]) {
    super(outline);
    this.source = parts.map((part) => (typeof part === 'string' ? RE2JS.quote(part) : `(?:${part.source})`)).join('');
    this.size = parts.reduce((sum, part) => sum + (typeof part === 'string' ? part.length : part.size), 0);
    this.effort = parts.reduce((sum, part) => sum + (typeof part === 'string' ? part.length : part.effort), 0);
    checkEffort(this.effort);
  }

  override matches(value: string, budget: Budget): boolean {
    return super.matches(value, budget) && runExpression(this, value, 'matches', budget) === true;
  }
}
