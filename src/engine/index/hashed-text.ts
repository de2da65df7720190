import type { Budget } from '../../pacing/budget.ts';
import { foldCase } from '../../patterns/terms.ts';

const base = 0x2c1b3c6d;
const hashBits = 2 ** 30 - 1;
const slash = 0x2f;

/** Longer than any piece that has a fixed length: a pattern of 2,048 code points, and its final slash. */
const powers = new Int32Array(4100).fill(1);
for (let length = 1; length < powers.length; length++) powers[length] = Math.imul(powers[length - 1] ?? 0, base);

/** Setting one bit folds the ASCII letters. That it also makes some signs alike does no harm. */
function roughlyFolded(code: number): number {
  return (code < 0x80 ? code : foldCase(code)) | 0x20;
}

function extend(hash: number, code: number): number {
  return (Math.imul(hash, base) + roughlyFolded(code)) | 0;
}

export function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = extend(hash, text.charCodeAt(at));
  return hash & hashBits;
}

/** Most pieces start or end with a separator, so each of those has a bit to itself. */
const marks = Int32Array.from({ length: 0x80 }, (_, code) => {
  const separator = '/:.-@'.indexOf(String.fromCharCode(code));
  return 1 << (separator < 0 ? roughlyFolded(code) % 27 : 27 + separator);
});

/** One of 32 bits, for telling cheaply that no piece starts or ends with a character. */
export function markOf(code: number): number {
  return marks[code < 0x80 ? code : foldCase(code) & 0x7f] ?? 0;
}

/**
 * A check's subject, resource or action as the index sees it: without letter case, for the patterns that ignore it,
 * and ending in `/`, as path globs do. Any stretch of it hashes in constant time. Texts that merely hash alike cost a
 * needless match, never a wrong answer. The first hashing counts as work; if that is too much, the search ends at its
 * next step.
 */
export class HashedText {
  readonly text: string;
  readonly length: number;
  private wholeHash = -1;
  private prefixHashes: number[] | undefined;
  private lastFound: { marks: number; places: number[] } | undefined;

  constructor(text: string) {
    this.text = text;
    this.length = text.length + (text !== '' && text.charCodeAt(text.length - 1) === slash ? 0 : 1);
  }

  hash(budget: Budget): number {
    if (this.wholeHash < 0) {
      budget.spend(this.length >> 1);
      const hash = hashOf(this.text);
      this.wholeHash = this.length > this.text.length ? extend(hash, slash) & hashBits : hash;
    }
    return this.wholeHash;
  }

  codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : slash;
  }

  hashAt(start: number, length: number, budget: Budget): number {
    const hashes = (this.prefixHashes ??= this.hashPrefixes(budget));
    return ((hashes[start + length] ?? 0) - Math.imul(hashes[start] ?? 0, powers[length] ?? 0)) & hashBits;
  }

  /** Where the characters with one of these marks stand. Mostly the same separator is asked for again and again. */
  placesOf(marks: number): readonly number[] {
    if (this.lastFound?.marks === marks) return this.lastFound.places;
    const places: number[] = [];
    for (let at = 0; at < this.length; at++) if (marks & markOf(this.codeAt(at))) places.push(at);
    this.lastFound = { marks, places };
    return places;
  }

  private hashPrefixes(budget: Budget): number[] {
    const { text } = this;
    budget.spend(text.length);
    const hashes = new Array<number>(text.length + 2);
    let hash = (hashes[0] = 0);
    for (let at = 0; at < text.length; at++) hashes[at + 1] = hash = extend(hash, text.charCodeAt(at));
    hashes[text.length + 1] = extend(hash, slash);
    return hashes;
  }
}
