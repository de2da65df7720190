import { workToCompare, type Budget } from '../pacing/budget.ts';
import { hasText, workToSearch } from '../patterns/linear-text.ts';
import { checkLength } from '../patterns/list.ts';
import { readExpression } from '../patterns/re2-syntax.ts';
import { checkEffort } from '../patterns/re2.ts';
import { parseSearch } from '../patterns/regex.ts';
import { PatternError, type Wildcard } from '../patterns/terms.ts';
import { hasAt } from '../patterns/walk.ts';
import { BadText, outOfRange, tooCostly, WhenFailure } from './failure.ts';
import { overload, parsing, scanning, type Overload } from './overload.ts';
import { spendOnItems, type List, type Result } from './values.ts';

const workOfPiece = 6;

function parsePattern(text: string, budget: Budget): Wildcard | WhenFailure {
  try {
    if (!budget.spend(5000 + 200 * text.length)) return tooCostly;
    checkLength(text);
    const { effort } = readExpression(text);
    checkEffort(effort);
    return budget.spend(10_000 + 150 * effort) ? parseSearch(text) : tooCostly;
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    return new BadText('not a usable pattern', `it ${error.message}${error.help ? `; ${error.help}` : ''}`);
  }
}

/** At worst, the built-in `indexOf` and `lastIndexOf` compare the whole part at every position. */
function workToFind(text: string, part: string): number {
  return Math.ceil((Math.max(0, text.length - part.length + 1) * (part.length + 8)) / 8);
}

/** CEL counts positions in code points. */
function charactersOf(budget: Budget, text: string): string[] | WhenFailure {
  return budget.spend(10 + 4 * text.length) ? Array.from(text) : tooCostly;
}

function substring(budget: Budget, text: string, start: bigint, end?: bigint): Result {
  const characters = charactersOf(budget, text);
  if (characters instanceof WhenFailure) return characters;
  const last = end ?? characters.length;
  if (start < 0 || start > last || last > characters.length) return outOfRange;
  return characters.slice(Number(start), Number(last)).join('');
}

function charAt(budget: Budget, text: string, at: bigint): Result {
  const characters = charactersOf(budget, text);
  if (characters instanceof WhenFailure) return characters;
  return at < 0 || at > characters.length ? outOfRange : (characters[Number(at)] ?? '');
}

function finding(method: 'indexOf' | 'lastIndexOf'): Overload[] {
  const find = (budget: Budget, text: string, part: string, from?: bigint): Result => {
    const before = from === undefined ? undefined : substring(budget, text, 0n, from);
    if (before instanceof WhenFailure) return before;
    if (!budget.spend(workToFind(text, part))) return tooCostly;
    const at = text[method](part, (before as string | undefined)?.length);
    if (at < 0) return -1n;
    const skipped = charactersOf(budget, text.slice(0, at));
    return skipped instanceof WhenFailure ? skipped : BigInt(skipped.length);
  };
  return [overload(`string.${method}(string): int`, find), overload(`string.${method}(string, int): int`, find)];
}

/** Into at most `most` pieces, if that is not negative. The last piece holds the rest. */
function split(budget: Budget, text: string, separator: string, most = -1n): string[] | WhenFailure {
  if (most === 0n || (text === '' && separator === '')) return [];
  if (!budget.spend(workToFind(text, separator))) return tooCostly;
  const cuts = most < 0 ? Infinity : Number(most) - 1;
  const pieces: string[] = [];
  let start = 0;
  while (pieces.length < cuts) {
    if (!budget.spend(workOfPiece)) return tooCostly;
    const end = separator === '' ? endOfCharacter(text, start) : text.indexOf(separator, start);
    if (end < 0 || end === text.length) break;
    pieces.push(text.slice(start, end));
    start = end + separator.length;
  }
  pieces.push(text.slice(start));
  return pieces;
}

function endOfCharacter(text: string, start: number): number {
  return start + ((text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1);
}

function join(budget: Budget, list: List, separator = ''): Result {
  if (!spendOnItems(budget, 2 * list.length)) return tooCostly;
  if (!list.every((item) => typeof item === 'string')) return new WhenFailure('only strings can be joined');
  const length = list.reduce((sum, item) => sum + item.length + separator.length, 0);
  return budget.spend(Math.ceil(length / 4)) ? list.join(separator) : tooCostly;
}

function replace(budget: Budget, text: string, old: string, replacement: string, most = -1n): Result {
  if (most === 0n) return text;
  const pieces = split(budget, text, old, most < 0 || old === '' ? most : most + 1n);
  if (pieces instanceof WhenFailure) return pieces;
  if (old !== '') return join(budget, pieces, replacement);
  // An empty text is found before each character, and at the end.
  return join(budget, ['', ...pieces, ...(most < 0 || pieces.length < most ? [''] : [])], replacement);
}

/** By Unicode's definition of white space, from which the built-in `trim` differs. */
function trim(text: string): string {
  const isSpace = (at: number): boolean => /\p{White_Space}/u.test(text.charAt(at));
  let [start, end] = [0, text.length];
  while (start < end && isSpace(start)) start++;
  while (start < end && isSpace(end - 1)) end--;
  return text.slice(start, end);
}

export function stringFunctions(): Overload[] {
  const matcher = (pattern: Wildcard) => (budget: Budget, text: string) => pattern.matches(text, budget);
  return [
    overload('string.contains(string): bool', (budget, text: string, part: string) =>
      budget.spend(workToSearch(text, part)) ? hasText(text, part) : tooCostly,
    ),
    overload('string.startsWith(string): bool', (budget, text: string, part: string) =>
      budget.spend(workToCompare(part)) ? hasAt(text, part, 0) : tooCostly,
    ),
    overload('string.endsWith(string): bool', (budget, text: string, part: string) =>
      budget.spend(workToCompare(part)) ? hasAt(text, part, text.length - part.length) : tooCostly,
    ),
    parsing('string.matches(string): bool', parsePattern, matcher),
    parsing('matches(string, string): bool', parsePattern, matcher),
    overload('string.charAt(int): string', charAt),
    ...finding('indexOf'),
    ...finding('lastIndexOf'),
    overload('string.substring(int): string', substring),
    overload('string.substring(int, int): string', substring),
    overload('string.split(string): list<string>', split),
    overload('string.split(string, int): list<string>', split),
    overload('list<string>.join(): string', join),
    overload('list<string>.join(string): string', join),
    overload('string.replace(string, string): string', replace),
    overload('string.replace(string, string, int): string', replace),
    scanning('string.trim(): string', 6, trim),
    scanning('string.reverse(): string', 5, (text: string) => Array.from(text).reverse().join('')),
    scanning('string.lowerAscii(): string', 6, (text: string) => text.replace(/[A-Z]+/g, (run) => run.toLowerCase())),
    scanning('string.upperAscii(): string', 6, (text: string) => text.replace(/[a-z]+/g, (run) => run.toUpperCase())),
  ];
}
