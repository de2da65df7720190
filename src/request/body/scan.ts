import { nestingLimit } from '../../input/depth.ts';
import type { Steps } from '../../pacing/steps.ts';
import { foldedHashOf, hashOf } from './keys.ts';
import { changesAsDouble } from './numbers.ts';

/**
 * Where each value and key of a JSON text stands, in their order. Values are built from it as they are asked for, since
 * a megabyte of `[{},{},…]` would take fifty as objects.
 */
export interface Outline {
  readonly text: string;
  /**
   * Two numbers for each. The first is where its text starts. The second is where a scalar's text ends, or the entry
   * after a list or an object, or a key's folded hash. It is negative for a number that changes as a double.
   */
  readonly entries: Entries;
  /** What parsers read in different ways, though it is JSON. */
  readonly ambiguity: string | undefined;
}

/** A typed array takes half the memory, but for a small text it takes long to allocate. */
type Entries = Int32Array | number[];

/** So many keys are quicker to compare than to look up. */
export const fewKeys = 16;
const charactersInStep = 16 * 1024;
const [tab, lineFeed, carriageReturn, space, quote, comma, colon] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x2c, 0x3a];
const [openList, closeList, openObject, closeObject] = [0x5b, 0x5d, 0x7b, 0x7d];
/** A double keeps any 15 digits. */
const plainLiteral = /true|false|null|-?(?:(?:0|[1-9]\d{0,6})\.\d{1,8}|0|[1-9]\d{0,14})(?![\d.eE])/y;
const anyNumber = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
const plainText = /[ !#-[\]-\uffff]+/;
const escape = /\\["\\/bfnrt]|\\u(?![dD][89a-fA-F])[\da-fA-F]{4}/;
const escapedPair = /\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}/;
/** The count bounds the matcher's stack. Nothing follows it, so it never backtracks. */
const partOfString = new RegExp(`(?:${plainText.source}|${escape.source}|${escapedPair.source}){1,1024}`, 'y');
const halfEscape = /\\u[\da-fA-F]{4}/y;
const notJson = 'is not JSON';

/** Gives the outline, or what is wrong. That never quotes the text, since it goes into the log. */
export function* scanJson(text: string): Steps<Outline | string> {
  const scanner = new Scanner(text);
  for (;;) {
    const result = scanner.advance();
    if (result !== undefined) return result;
    yield;
  }
}

/** The string between these quotes. */
export function stringAt(text: string, start: number, end: number): string {
  const inner = text.slice(start + 1, end - 1);
  return inner.includes('\\') ? (JSON.parse(text.slice(start, end)) as string) : inner;
}

/** A key ends with the last quote before its value. */
export function keyAt(text: string, entries: Entries, entry: number): string {
  return stringAt(text, entries[entry] ?? 0, text.lastIndexOf('"', (entries[entry + 2] ?? 0) - 1) + 1);
}

/** A list or an object that has not ended yet. */
interface Open {
  readonly entry: number;
  readonly closer: number;
  firstKeys: string[] | undefined;
  /** Their entries by their hash, or by the next free number after it. */
  laterKeys: Map<number, number> | undefined;
}

class Scanner {
  private readonly text: string;
  private readonly entries: Entries;
  private readonly open: Open[] = [];
  private length = 0;
  private at = 0;
  private ambiguity: string | undefined;

  constructor(text: string) {
    this.text = text;
    // With its comma or closing bracket, each entry takes two characters at least.
    this.entries = text.length > charactersInStep ? new Int32Array(text.length + 2 * nestingLimit + 2) : [];
  }

  /** Reads on for one step. Gives `undefined` if there is more. */
  advance(): Outline | string | undefined {
    for (const pauseAt = this.at + charactersInStep; this.at < pauseAt;) {
      const parent = this.open.at(-1);
      if (parent?.closer === closeObject && !this.key(parent)) return notJson;
      const first = this.peek();
      if (first === openList || first === openObject) {
        if (this.open.length === nestingLimit) return `is nested more than ${nestingLimit} deep`;
        if (this.enter(first === openList ? closeList : closeObject)) continue;
      } else if (!this.scalar(first)) return notJson;
      this.leaveWhatEnds();
      if (this.open.length === 0) return this.end();
      if (!this.take(comma)) return notJson;
    }
    return undefined;
  }

  /** Says whether it has a member. */
  private enter(closer: number): boolean {
    this.open.push({ entry: this.length, closer, firstKeys: undefined, laterKeys: undefined });
    this.add(this.at++);
    return this.peek() !== closer;
  }

  private leaveWhatEnds(): void {
    for (let last = this.open.at(-1); last && this.take(last.closer); last = this.open.at(-1)) {
      this.entries[last.entry + 1] = this.length;
      this.open.pop();
    }
  }

  private end(): Outline | string {
    if (!Number.isNaN(this.peek())) return 'has text after its value';
    const { text, entries, ambiguity } = this;
    return { text, entries: Array.isArray(entries) ? entries : entries.subarray(0, this.length), ambiguity };
  }

  private key(object: Open): boolean {
    if (this.peek() !== quote) return false;
    const start = this.at;
    if (!this.scalar(quote)) return false;
    const [key, entry] = [stringAt(this.text, start, this.at), this.length - 2];
    this.entries[entry + 1] = foldedHashOf(key);
    if (this.isRepeat(object, key, entry)) this.ambiguity ??= 'repeats a key';
    return this.take(colon);
  }

  private isRepeat(object: Open, key: string, entry: number): boolean {
    const first = (object.firstKeys ??= []);
    if (first.includes(key)) return true;
    if (first.length < fewKeys) {
      first.push(key);
      return false;
    }
    const later = (object.laterKeys ??= new Map<number, number>());
    let hash = hashOf(key);
    for (let other = later.get(hash); other !== undefined; other = later.get(++hash)) {
      if (keyAt(this.text, this.entries, other) === key) return true;
    }
    later.set(hash, entry);
    return false;
  }

  private scalar(first: number): boolean {
    const start = this.at;
    const isPlain = first === quote ? this.string() : this.match(plainLiteral);
    if (!isPlain && (first === quote || !this.match(anyNumber))) return false;
    const isInexact = !isPlain && changesAsDouble(this.text.slice(start, this.at));
    this.add(start, isInexact ? -this.at : this.at);
    return true;
  }

  private string(): boolean {
    for (this.at++; this.text.charCodeAt(this.at) !== quote;) {
      if (this.match(partOfString)) continue;
      if (!this.match(halfEscape)) return false;
      this.ambiguity ??= 'has a lone surrogate';
    }
    this.at++;
    return true;
  }

  private add(start: number, end = 0): void {
    this.entries[this.length++] = start;
    this.entries[this.length++] = end;
  }

  private match(token: RegExp): boolean {
    token.lastIndex = this.at;
    if (!token.test(this.text)) return false;
    this.at = token.lastIndex;
    return true;
  }

  private take(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }

  /** The next character after white space, or `NaN` at the end. */
  private peek(): number {
    for (; ; this.at++) {
      const code = this.text.charCodeAt(this.at);
      if (code !== space && code !== lineFeed && code !== tab && code !== carriageReturn) return code;
    }
  }
}
