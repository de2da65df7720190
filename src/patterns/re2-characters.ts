import type { Reader } from './reader.ts';
import { anyCharacter, codeOf, contains, foldCase, kelvinSign, longS, type CharacterSet } from './terms.ts';

/** A part of an RE2 expression that matches one character. */
export interface OneCharacter {
  /** Unless `exact`, a wider set than the true one. */
  readonly set: CharacterSet;
  readonly exact: boolean;
  /** Work for re2js to compile it, in plain characters. */
  readonly effort: number;
}

const rangesOf = (pairs: string): number[] => Array.from(pairs, codeOf);
const perlClasses: Record<string, number[]> = { d: rangesOf('09'), w: rangesOf('09AZ__az'), s: rangesOf('\t\n\f\r  ') };
const controls: Record<string, string> = { a: '\x07', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const letterCases = Array.from('abcdefghijklmnopqrstuvwxyz', codeOf).map((lower) =>
  [lower, lower - 0x20, kelvinSign, longS].filter((code) => foldCase(code) === lower),
);
const perlClass = /\\[dwsDWS]/y;
const unicodeClass = /\\[pP](\{[^}]*\}|[^])/y;
const posixClass = /\[:[^]*?:\]/y;

const unknown = (effort: number): OneCharacter => ({ set: anyCharacter, exact: false, effort });

/** `\d`, `\pL` and their like. */
export function readNamedClass(reader: Reader, caseless: boolean): OneCharacter | undefined {
  if (reader.take(unicodeClass)) return unknown(caseless ? 60 : 30);
  const letter = reader.take(perlClass)?.[0][1];
  if (letter === undefined) return undefined;
  const lower = letter.toLowerCase();
  return fromRanges(perlClasses[lower] ?? [], letter !== lower, caseless);
}

/** A plain or escaped character; `undefined` for an escape that we leave to re2js. */
export function readCode(reader: Reader): number | undefined {
  if (!reader.skip('\\')) return codeOf(reader.next());
  const hex = reader.take(/x(?:([\da-fA-F]{2})|\{([\da-fA-F]+)\})/y);
  if (hex) {
    const code = parseInt(hex[1] ?? hex[2] ?? '', 16);
    return code <= 0x10ffff ? code : undefined;
  }
  const octal = reader.take(/0[0-7]{0,2}|[1-7][0-7]{1,2}/y);
  if (octal) return parseInt(octal[0], 8);
  const character = reader.next();
  if (/^[^\da-zA-Z\x80-\uffff]$/.test(character)) return codeOf(character);
  const control = controls[character];
  return control === undefined ? undefined : codeOf(control);
}

/** What follows a `[`. */
export function readClass(reader: Reader, caseless: boolean): OneCharacter {
  const negated = reader.skip('^');
  const ranges: number[] = [];
  let unread = 0;
  // A `]` in the first place is a member.
  do {
    const named = reader.take(posixClass) ? unknown(1) : readNamedClass(reader, false);
    const range = named ? undefined : readRange(reader);
    if (named?.exact && !named.set.negated) ranges.push(...named.set.ranges);
    else if (range) ranges.push(...range);
    else unread += (named?.effort ?? 1) * (caseless ? 2 : 1);
  } while (!reader.done && !reader.sees(']'));
  const read = fromRanges(ranges, negated, caseless);
  return reader.skip(']') && unread === 0 ? read : unknown(read.effort + unread);
}

function readRange(reader: Reader): [number, number] | undefined {
  const low = readCode(reader);
  const high = !reader.sees('-]') && reader.skip('-') ? readCode(reader) : low;
  return low !== undefined && high !== undefined && low <= high ? [low, high] : undefined;
}

export function fromRanges(ranges: readonly number[], negated: boolean, caseless: boolean): OneCharacter {
  const effort = 1 + (ranges.length >> 4);
  if (!caseless) return { set: { ranges, negated }, exact: true, effort };
  if (ranges.some((code) => code >= 0x80)) return unknown(effort + (widthOf(ranges) >> 5));
  const written = { ranges, negated: false };
  const missing = letterCases
    .filter((cases) => cases.some((code) => contains(written, code)))
    .flatMap((cases) => cases.filter((code) => !contains(written, code)));
  return { set: { ranges: [...ranges, ...missing.flatMap((code) => [code, code])], negated }, exact: true, effort };
}

/** re2js folds a range one code point at a time, up to the last that has a letter case. */
function widthOf(ranges: readonly number[]): number {
  return ranges.reduce((sum, code, at) => sum + (at % 2 === 0 ? -1 : 1) * Math.min(code, 0x1f000), 0);
}
