import { limits } from '../input/limits.ts';
import { PatternError } from './terms.ts';

/** A parser's place in a pattern. */
export class Reader {
  readonly text: string;
  at = 0;

  constructor(text: string) {
    this.text = text;
  }

  get done(): boolean {
    return this.at >= this.text.length;
  }

  sees(expected: string): boolean {
    return this.text.startsWith(expected, this.at);
  }

  skip(expected: string): boolean {
    const seen = this.sees(expected);
    if (seen) this.at += expected.length;
    return seen;
  }

  /** The next code point, or nothing at the end. */
  next(): string {
    const start = this.at;
    if (!this.done) this.at += (this.text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1;
    return this.text.slice(start, this.at);
  }

  /** Reads what one of our own sticky expressions matches here. */
  take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    const found = token.exec(this.text);
    if (found) this.at = token.lastIndex;
    return found;
  }

  /** The character after a `\`. */
  escaped(): string {
    if (this.done) throw new PatternError('ends in a "\\" that escapes nothing', 'write "\\\\" for a backslash');
    return this.next();
  }
}

export function checkNesting(depth: number): void {
  if (depth > limits.patternNesting) {
    throw new PatternError(`is nested ${depth} deep, the limit is ${limits.patternNesting}`);
  }
}
