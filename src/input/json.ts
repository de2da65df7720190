import type { Steps } from '../pacing/steps.ts';
import type { Document } from './document-types.ts';
import type { Position } from './file-problem.ts';
import { JsonCursor, type Mark } from './json-cursor.ts';
import type { FieldPath } from './problem.ts';

interface Span {
  readonly start: Mark;
  readonly end: number;
}

interface Outline extends Span {
  /** The list under the key `items`. */
  readonly list?: (Span & { readonly items: Spans }) | undefined;
}

/** As plain numbers, which the garbage collector need not trace: a list may have 100,000 items. */
class Spans {
  private readonly numbers: number[] = [];

  add({ offset, line, column }: Mark, end: number): void {
    this.numbers.push(offset, line, column, end);
  }

  *[Symbol.iterator](): Generator<Span, void, void> {
    for (let at = 0; at < this.numbers.length; at += 4) {
      const [offset = 0, line = 0, column = 0, end = 0] = this.numbers.slice(at, at + 4);
      yield { start: { offset, line, column }, end };
    }
  }
}

/** Checks all of the text first, and builds a value only when it is asked for. Values may follow one another. */
export function* parseJson(file: string, text: string): Steps<Document[]> {
  const cursor = new JsonCursor(file, text);
  const documents: Document[] = [];
  while (cursor.peek() !== '') {
    const outline = yield* outlineValue(cursor);
    if (text[outline.start.offset] !== 'n') documents.push(documentAt(file, text, outline));
    yield;
  }
  return documents;
}

function* outlineValue(cursor: JsonCursor): Steps<Outline> {
  const start = cursor.mark();
  let list: Outline['list'];
  if (!isAtCollection(cursor)) cursor.skip(0);
  else {
    for (const key of cursor.members(0)) {
      if (key === 'items' && cursor.peek() === '[') list = yield* outlineList(cursor);
      else cursor.skip(1);
      yield;
    }
  }
  return { start, end: cursor.offset, list };
}

function* outlineList(cursor: JsonCursor): Steps<Outline['list']> {
  const start = cursor.mark();
  const items = new Spans();
  for (const members = cursor.members(1); !members.next().done;) {
    const itemStart = cursor.memberStart;
    cursor.skip(2);
    items.add(itemStart, cursor.offset);
    yield;
  }
  return { start, end: cursor.offset, items };
}

function documentAt(file: string, text: string, { start, end, list }: Outline): Document {
  const locate = (path: FieldPath): Position => {
    const { line, column } = path.length === 0 ? start : find(new JsonCursor(file, text, start), path);
    return { line, column };
  };
  const parse = (): unknown => JSON.parse(text.slice(start.offset, end));
  if (!list) return { file, locate, value: parse() };
  let value: unknown;
  return {
    file,
    locate,
    get value() {
      return (value ??= parse());
    },
    split: () => ({
      rest: JSON.parse(`${text.slice(start.offset, list.start.offset)}[]${text.slice(list.end, end)}`),
      items: documentsAt(file, text, list.items),
    }),
  };
}

function* documentsAt(file: string, text: string, spans: Spans): Generator<Document, void, void> {
  for (const span of spans) yield documentAt(file, text, span);
}

function find(cursor: JsonCursor, path: FieldPath): Position {
  let place = cursor.mark();
  for (const step of path) {
    if (!enter(cursor, step)) break;
    const value = cursor.mark();
    place = value.line === cursor.memberStart.line ? value : cursor.memberStart;
  }
  return place;
}

function enter(cursor: JsonCursor, step: string | number): boolean {
  if (!isAtCollection(cursor)) return false;
  for (const key of cursor.members(0)) {
    if (key === step) return true;
    cursor.skip(0);
  }
  return false;
}

function isAtCollection(cursor: JsonCursor): boolean {
  return cursor.peek() === '{' || cursor.peek() === '[';
}
