import { stripVTControlCharacters } from 'node:util';

/** Enough for a page of a log service's API, which is one JSON object. */
export const longestRecord = 16 * 1024 * 1024;
/** A longer line is taken in pieces, since a whole JSON array may be on one. */
const longestHeldLine = 65_536;

/** A line of text, a JSON value of any number of lines, or an item of a JSON array. */
export interface LogRecord {
  /** `undefined` stands for what was lost: a record that is too long, or the end of an array. */
  readonly text: string | undefined;
  /** Where it starts. */
  readonly line: number;
}

const opensJson = /^\s*(?:\{\s*(?:"|$)|\[\s*(?:[{"]|$))/;
const continuesArray = /^\s*[",\]]/;
const continuesValue = /^(?:[\s",\]}]|$)/;
const objectAfterObject = /\}[\s,]*\{/;

/** Cuts a log's text into records, in bounded memory. It starts afresh at the next line after a damaged one. */
export class RecordSplitter {
  private records: LogRecord[] = [];
  private unfinishedLine = '';
  private line = 1;
  /** How the rest of the current line is read. It is `undefined` at the start of a line. */
  private mode: 'text' | 'json' | undefined;
  private record: string | undefined = '';
  private recordLine = 1;
  private isInArray = false;
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  /** Gives the records that this text completes. */
  write(text: string): LogRecord[] {
    // Only a line feed ends a line. A caller can put other line breaks into a text that is logged.
    const lines = (this.unfinishedLine + text).split('\n');
    this.unfinishedLine = lines.pop() ?? '';
    for (const line of lines) this.endLine(line);
    if (this.unfinishedLine.length > longestHeldLine) {
      this.take(this.unfinishedLine);
      this.unfinishedLine = '';
    }
    return this.takeRecords();
  }

  end(): LogRecord[] {
    this.endLine(this.unfinishedLine);
    if (this.depth === 0 && this.isInArray) this.records.push({ text: undefined, line: this.line - 1 });
    this.endRecord();
    return this.takeRecords();
  }

  private takeRecords(): LogRecord[] {
    const { records } = this;
    this.records = [];
    return records;
  }

  private endLine(rest: string): void {
    const uncoloured = rest.includes('\u001b') ? stripVTControlCharacters(rest) : rest;
    const piece = uncoloured.endsWith('\r') ? uncoloured.slice(0, -1) : uncoloured;
    // Nearly every line of a JSON log is one whole object, and needs no scan.
    if (!this.mode && piece.startsWith('{"') && piece.endsWith('}') && !objectAfterObject.test(piece)) {
      this.endRecord();
      this.mode = 'text';
    }
    this.take(piece);
    if (this.depth === 0 || this.isInString) this.endRecord();
    this.mode = undefined;
    this.line++;
  }

  private take(piece: string): void {
    if (!this.mode) {
      if (this.depth > 0 && !continuesValue.test(piece)) this.endRecord();
      const isJson = this.depth > 0 || opensJson.test(piece) || (this.isInArray && continuesArray.test(piece));
      this.mode = isJson ? 'json' : 'text';
    }
    if (this.mode === 'json') this.scan(piece);
    else this.append(piece);
  }

  /** Finds where values end, and leaves it to `JSON.parse` to check them. */
  private scan(piece: string): void {
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const character = piece.charAt(at);
      const isBetweenRecords = this.depth === 0 && !this.isInString;
      if (isBetweenRecords && this.passesOver(character)) {
        start = at + 1;
        continue;
      }
      if (isBetweenRecords && !'"{['.includes(character)) {
        this.mode = 'text';
        break;
      }
      this.stepInValue(character);
      if (this.depth > 0 || this.isInString) continue;
      this.append(piece.slice(start, at + 1));
      this.endRecord();
      start = at + 1;
    }
    this.append(piece.slice(start));
  }

  private stepInValue(character: string): void {
    if (this.isInString) {
      this.isInString = this.isEscaped || character !== '"';
      this.isEscaped = !this.isEscaped && character === '\\';
    } else if (character === '"') this.isInString = true;
    else if (character === '{' || character === '[') this.depth++;
    else if (character === '}' || character === ']') this.depth--;
  }

  /** What stands between records: white space, and the commas and brackets of the outermost array. */
  private passesOver(character: string): boolean {
    if (character !== (this.isInArray ? ']' : '[')) return /[\s,]/.test(character);
    this.isInArray = !this.isInArray;
    return true;
  }

  private append(piece: string): void {
    if (this.record === undefined) return;
    if (this.record === '') this.recordLine = this.line;
    this.record = this.record.length + piece.length > longestRecord ? undefined : this.record + piece;
  }

  private endRecord(): void {
    if (this.record?.trim() !== '') this.records.push({ text: this.record, line: this.recordLine });
    this.record = '';
    this.depth = 0;
    this.isInString = this.isEscaped = false;
  }
}
