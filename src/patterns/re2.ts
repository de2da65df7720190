import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { messageOf, printable } from '../input/problem.ts';
import type { Budget } from '../pacing/budget.ts';
import { limits } from '../input/limits.ts';
import { readExpression, type Expression } from './re2-syntax.ts';
import { PatternError } from './terms.ts';

// Units of work, from timing re2js on the slowest expressions of each size.
const workToCompile = { base: 15_000, perEffort: 150 };
const workToMatch = { base: 100, perStep: 3 };

// Both caches only save work; no answer depends on them. A compiled program takes 10 KB and more, so few are kept.
const expressions = new LRUCache<string, Expression>({
  max: 1000,
  maxSize: 100_000,
  sizeCalculation: (_, text) => text.length + 1,
});
const programs = new LRUCache<string, RE2JS>({ maxSize: 100_000 });

/** Throws a `PatternError` unless the text is a valid RE2 expression of a size that compiles quickly. */
export function parseExpression(text: string): Expression {
  const known = expressions.get(text);
  if (known) return known;
  const expression = readExpression(text);
  checkEffort(expression.effort);
  try {
    if (!expression.exact) RE2JS.compile(expression.source);
  } catch (error) {
    const cause = printable(messageOf(error).replace('error parsing regexp: ', '').slice(0, 160));
    const help = /\(\?<?[=!]|\\[1-9]/.test(text) ? 'RE2 has no look-around and no back-references' : undefined;
    throw new PatternError(`is not a valid RE2 expression: ${cause}`, help);
  }
  expressions.set(text, expression);
  return expression;
}

export function checkEffort(effort: number): void {
  if (effort <= limits.expressionSize) return;
  throw new PatternError(
    `has a size of ${effort} with its repeats written out, the limit is ${limits.expressionSize}`,
    'use "+" or "*" in place of large counts',
  );
}

/** Whether an expression has to match the whole value, or any part. */
export type How = 'matches' | 'find';

/** Runs an expression through re2js, which compiles it on first use. */
export function runExpression(
  { source, size, effort }: Pick<Expression, 'source' | 'size' | 'effort'>,
  value: string,
  how: How,
  budget: Budget,
): boolean {
  if (!budget.spend(workToMatch.base + workToMatch.perStep * (size + 4) * (value.length + 1))) return false;
  let program = programs.get(source);
  if (!budget.spendOnce(source, workToCompile.base + workToCompile.perEffort * effort, program !== undefined))
    return false;
  if (!program) {
    program = RE2JS.compile(source);
    programs.set(source, program, { size: 100 + effort });
  }
  // `test` would build a DFA, which may take 8 MB for each program and ten times as long on a hostile value.
  return program.matcher(value)[how]();
}
