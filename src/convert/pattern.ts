import { RE2JS } from 're2js';
import { limits } from '../input/limits.ts';
import type { Flavor } from '../policy/model.ts';
import { escapeGlob } from '../patterns/glob.ts';

/** Whatever is not plain text, as RE2 and, where it can be said there, as a glob. */
export interface SourceWildcard {
  readonly expression: string;
  /** RE2 flags that it needs, and that change nothing for the other wildcards here. */
  readonly flags?: 's' | undefined;
  readonly glob?: string;
  /** In a `when`, it matches only the text of this CEL variable. */
  readonly variable?: string;
}

/** A pattern in no flavor yet. Its strings are literal. */
export type Pattern = readonly (string | SourceWildcard)[];

export const anyText: SourceWildcard = { expression: '.*', flags: 's', glob: '**' };
export const anyCharacter: SourceWildcard = { expression: '.', flags: 's' };
export const textWithoutColon: SourceWildcard = { expression: '[^:]*', glob: '*' };
export const characterButColon: SourceWildcard = { expression: '[^:]', glob: '?' };

/** Writes a pattern in one flavor, or gives `undefined` if that cannot be done exactly. */
export interface Notation {
  readonly flavor: Flavor;
  readonly write: (pattern: Pattern) => string | undefined;
}

/** From the plainest on. The last one hides literal text that would draw a warning. */
export const notations: readonly Notation[] = [
  { flavor: 'exact', write: (pattern) => (pattern.every(isText) ? pattern.join('') : undefined) },
  { flavor: 'glob', write: writeGlob },
  { flavor: 'regex', write: (pattern) => pattern.map(writeRegexPiece).join('') },
  { flavor: 'regex', write: (pattern) => `<${withFlags(flagsOf([pattern]), expressionOf(pattern))}>` },
];

export function inAnyCase(pattern: Pattern): Pattern {
  if (!pattern.some(isText)) return pattern;
  return [{ expression: withFlags(`i${flagsOf([pattern])}`, expressionOf(pattern)) }];
}

/** An RE2 expression that is found in just the values that one of the patterns matches whole. */
function wholeMatch(patterns: readonly Pattern[], caseless: boolean): string {
  const choice = patterns.map(expressionOf).join('|');
  return withFlags((caseless ? 'i' : '') + flagsOf(patterns), patterns.length > 1 ? `^(?:${choice})$` : `^${choice}$`);
}

/** One expression for all the patterns, or several where that would be too long. */
export function wholeMatches(patterns: readonly Pattern[], caseless: boolean): string[] {
  if (patterns.length === 0) return [];
  const expression = wholeMatch(patterns, caseless);
  if (patterns.length === 1 || expression.length <= limits.patternLength) return [expression];
  const half = patterns.length >> 1;
  return [patterns.slice(0, half), patterns.slice(half)].flatMap((some) => wholeMatches(some, caseless));
}

export function isText(piece: string | SourceWildcard): piece is string {
  return typeof piece === 'string';
}

function writeGlob(pattern: Pattern): string | undefined {
  const pieces: Pattern = pattern.filter((piece): boolean => piece !== '');
  const wildcards = pieces.filter((piece) => typeof piece !== 'string');
  // The text on the two sides of a lone `**` may overlap: `a**a` matches `a`.
  const mayOverlap = wildcards.length === 1 && pieces.slice(1, -1).includes(anyText);
  if (mayOverlap || wildcards.some(({ glob }) => glob === undefined)) return undefined;
  return pieces.map((piece) => (isText(piece) ? escapeGlob(piece) : piece.glob)).join('');
}

function writeRegexPiece(piece: string | SourceWildcard): string {
  if (isText(piece)) return piece.replace(/[<>*]/g, (sign) => `<${quoteText(sign)}>`);
  return `<${withFlags(piece.flags ?? '', piece.expression)}>`;
}

export function expressionOf(pattern: Pattern): string {
  return pattern.map((piece) => (isText(piece) ? quoteText(piece) : piece.expression)).join('');
}

function quoteText(text: string): string {
  return RE2JS.quote(text).replaceAll('<', '\\x3c').replaceAll('>', '\\x3e');
}

function flagsOf(patterns: readonly Pattern[]): string {
  return patterns.flat().some((piece) => !isText(piece) && piece.flags) ? 's' : '';
}

function withFlags(flags: string, expression: string): string {
  return flags === '' ? expression : `(?${flags})${expression}`;
}
