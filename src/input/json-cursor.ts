import { nestingLimit, tooDeep } from './depth.ts';
import { FileError, textError, type Position } from './file-problem.ts';
import { quote } from './problem.ts';

export interface Mark extends Position {
  readonly offset: number;
}

/** The text is not JSON, though it may be YAML. */
export class NotJson extends FileError {}

const literal = /true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?/y;
const escape = /\\(["\\/bfnrt]|u[\da-fA-F]{4})/y;
const [tab, lineFeed, carriageReturn, space, doubleQuote, backslash] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x5c] as const;

const helpFor = new Map([
  ['/', 'JSON has no comments'],
  ['#', 'JSON has no comments'],
  ["'", 'use double quotes'],
  ['“', 'use straight double quotes'],
]);

/** Walks JSON text and builds nothing. It finds what `JSON.parse` will not tell: places, depth and repeated keys. */
export class JsonCursor {
  private readonly file: string;
  private readonly text: string;
  private at: number;
  private line: number;
  private lineStart: number;
  /** Where the member that `members` gave last begins. */
  memberStart: Mark;

  constructor(file: string, text: string, from: Mark = { offset: 0, line: 1, column: 1 }) {
    this.file = file;
    this.text = text;
    this.at = from.offset;
    this.line = from.line;
    this.lineStart = from.offset - from.column + 1;
    this.memberStart = from;
  }

  get offset(): number {
    return this.at;
  }

  /** The next character after white space, or nothing at the end. */
  peek(): string {
    for (; ; this.at++) {
      const code = this.text.charCodeAt(this.at);
      if (code === lineFeed) {
        this.line++;
        this.lineStart = this.at + 1;
      } else if (code !== space && code !== tab && code !== carriageReturn) return this.text.charAt(this.at);
    }
  }

  mark(): Mark {
    this.peek();
    return { offset: this.at, ...this.position() };
  }

  /** Passes over one value that stands inside `depth` others. */
  skip(depth: number): void {
    const next = this.peek();
    if (next === '"') this.skipString();
    else if (next === '{' || next === '[') {
      const members = this.members(depth);
      while (!members.next().done) this.skip(depth + 1);
    } else if (!this.take(literal)) throw this.unexpected('a value');
  }

  /** Gives each key or index of the mapping or list that comes next. The caller passes over the value after each. */
  *members(depth: number, keysMayRepeat = false): Generator<string | number, void, void> {
    const isMapping = this.peek() === '{';
    const seen = isMapping && !keysMayRepeat ? new Set<string>() : undefined;
    if (depth >= nestingLimit) throw textError(this.file, this.position(), tooDeep);
    const closing = isMapping ? '}' : ']';
    this.at++;
    for (let index = 0; this.peek() !== closing; index++) {
      if (index > 0) {
        this.expect(',', `"," or "${closing}"`);
        if (this.peek() === closing) throw this.notJson(`has a comma before "${closing}"`, 'remove it');
      }
      this.memberStart = this.mark();
      yield isMapping ? this.key(seen) : index;
    }
    this.at++;
  }

  private key(seen: Set<string> | undefined): string {
    if (this.peek() !== '"') throw this.unexpected('a key in double quotes');
    this.skipString();
    const written = this.text.slice(this.memberStart.offset + 1, this.at - 1);
    const key = written.includes('\\') ? (JSON.parse(`"${written}"`) as string) : written;
    if (seen?.has(key)) throw textError(this.file, this.memberStart, `repeats the key ${quote(key)}`, 'keep one');
    seen?.add(key);
    this.expect(':', '":"');
    return key;
  }

  private skipString(): void {
    this.at++;
    for (let code; (code = this.text.charCodeAt(this.at)) !== doubleQuote;) {
      if (code === backslash) {
        if (!this.take(escape)) throw this.notJson('has an escape that JSON lacks', 'write a backslash as "\\\\"');
      } else if (code >= space) this.at++;
      else throw this.unexpected('a closing quote');
    }
    this.at++;
  }

  private take(token: RegExp): boolean {
    token.lastIndex = this.at;
    if (!token.test(this.text)) return false;
    this.at = token.lastIndex;
    return true;
  }

  private expect(character: string, described: string): void {
    if (this.peek() !== character) throw this.unexpected(described);
    this.at++;
  }

  private position(): Position {
    return { line: this.line, column: this.at - this.lineStart + 1 };
  }

  private unexpected(expected: string): NotJson {
    const found = this.text.charAt(this.at);
    if (found === '') return this.notJson(`ends too early, expected ${expected}`, 'the file may be cut off');
    return this.notJson(`expected ${expected}, got ${quote(found)}`, helpFor.get(found));
  }

  private notJson(message: string, help: string | undefined): NotJson {
    return new NotJson([{ file: this.file, position: this.position(), path: [], message, help }]);
  }
}
