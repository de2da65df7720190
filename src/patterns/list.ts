import { quote, type Problem } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import type { Budget } from '../pacing/budget.ts';
import { lengthOver, limits } from '../input/limits.ts';
import type { Flavor, PatternField } from './flavor.ts';
import { parseGlob } from './glob.ts';
import { parsePath } from './path.ts';
import { parseRegex, Re2Pattern } from './regex.ts';
import { compact, countTerms, PatternError, variantsOf, type Wildcard } from './terms.ts';

const mostComparedOneByOne = 8;
const mostWrittenOut = 16;
const none: readonly never[] = [];

/** The subjects, resources or actions of a policy, ready to match. */
export class PatternList {
  /** Most lists are one or two literals, or one wildcard, and reading them here spares a check two more waits for memory. */
  private readonly isPair: boolean;
  private readonly first: string | undefined;
  private readonly second: string | undefined;
  private readonly onlyWildcard: Wildcard | undefined;
  readonly literals: readonly string[];
  readonly wildcards: readonly Wildcard[];
  private readonly manyLiterals: ReadonlySet<string> | undefined;

  constructor(literals: readonly string[], wildcards: readonly Wildcard[]) {
    this.isPair = literals.length <= 2 && wildcards.length === 0;
    [this.first, this.second] = literals;
    this.onlyWildcard = literals.length === 0 && wildcards.length === 1 ? wildcards[0] : undefined;
    // Copies are no longer than they need be; an array that was pushed to keeps spare room.
    this.literals = literals.length > 0 ? literals.slice() : none;
    this.wildcards = wildcards.length > 0 ? wildcards.slice() : none;
    this.manyLiterals = literals.length > mostComparedOneByOne ? new Set(literals) : undefined;
  }

  get size(): number {
    return this.literals.length + this.wildcards.length;
  }

  matches(value: string, budget: Budget): boolean {
    if (this.isPair) return value === this.first || value === this.second;
    if (this.onlyWildcard) return this.onlyWildcard.matches(value, budget);
    if (this.manyLiterals ? this.manyLiterals.has(value) : this.literals.includes(value)) return true;
    for (const wildcard of this.wildcards) {
      if (wildcard.matches(value, budget)) return true;
      if (budget.exhausted) break;
    }
    return false;
  }
}

/** A list, one wildcard pattern, or one literal. */
export type Matcher = PatternList | Wildcard | string;

export function matches(matcher: Pick<Wildcard, 'matches'> | string, value: string, budget: Budget): boolean {
  return typeof matcher === 'string' ? matcher === value : matcher.matches(value, budget);
}

export interface CompiledList {
  /** With errors it matches everything, which is how an invalid deny is enforced. */
  readonly list: PatternList;
  readonly errors: readonly Problem[];
}

export const everything = new PatternList([], [parseGlob('**')]);

export function* compileList(flavor: Flavor, field: PatternField, patterns: readonly string[]): Steps<CompiledList> {
  if (patterns.length > limits.patternsInList) {
    const message = `has ${patterns.length} patterns, the limit is ${limits.patternsInList}`;
    return { list: everything, errors: [{ path: [field], message, help: 'split the policy' }] };
  }
  const literals: string[] = [];
  const wildcards: Wildcard[] = [];
  const errors: Problem[] = [];
  let terms = 0;
  for (const [index, pattern] of patterns.entries()) {
    try {
      const parsed = parsePattern(flavor, field, pattern);
      if (Array.isArray(parsed)) literals.push(...parsed);
      else {
        wildcards.push(parsed);
        terms += countTerms(parsed.outline);
      }
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      errors.push({ path: [field, index], message: `${quote(pattern)} ${error.message}`, help: error.help });
    }
    if (terms > limits.termsInList) {
      const message = `has ${terms} wildcards, options and texts between them, or more; the limit is ${limits.termsInList}`;
      return { list: everything, errors: [{ path: [field], message, help: 'use fewer or simpler patterns' }] };
    }
    if (flavor !== 'exact') yield;
  }
  return errors.length > 0
    ? { list: everything, errors }
    : { list: new PatternList(literals, wildcards), errors: none };
}

export function checkLength(pattern: string): void {
  const length = lengthOver(pattern, limits.patternLength);
  if (length !== undefined) throw new PatternError(`has ${length} characters, the limit is ${limits.patternLength}`);
}

/** The few strings that a pattern stands for, or else its matcher. */
function parsePattern(flavor: Flavor, field: PatternField, pattern: string): string[] | Wildcard {
  checkLength(pattern);
  if (flavor === 'exact') return [pattern];
  if (flavor === 'path' && field === 'resources') return parsePath(pattern);
  const wildcard = flavor === 'regex' ? parseRegex(pattern) : parseGlob(pattern);
  // Written out, a long pattern would take many times its size.
  const most = Math.min(mostWrittenOut, Math.ceil(limits.patternLength / pattern.length));
  return wildcard instanceof Re2Pattern ? wildcard : (literalsOf(wildcard, most) ?? wildcard);
}

function literalsOf({ outline }: Wildcard, most: number): string[] | undefined {
  const literals: string[] = [];
  for (const [text = '', ...others] of variantsOf(outline, most)) {
    if (typeof text !== 'string' || others.length > 0) return undefined;
    literals.push(text);
  }
  return compact(literals);
}
