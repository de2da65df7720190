import { hash } from 'node:crypto';
import type { Steps } from '../pacing/steps.ts';
import type { Stored } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';

export interface PageRequest {
  readonly limit: number;
  /** The `next` of the page before. */
  readonly cursor?: string | undefined;
}

const longestPosition = 200;
const mostCharactersInPage = 1024 * 1024;

function digestOf(text: string): string {
  return hash('sha256', Buffer.from(text, 'utf16le'), 'hex').slice(0, 16);
}

/** Sorts as the name does, and is short enough for a URL. */
export function positionOfName(name: string): string {
  return name.length <= longestPosition ? name : name.slice(0, longestPosition) + digestOf(name);
}

/** The key tells objects with one id apart. It names a file or a resource, so a cursor holds only its digest. */
export function positionOfObject(object: Stored): string {
  return `${positionOfName(idOf(object))}\0${digestOf(object.key)}`;
}

function cursorAt(position: string): string {
  return Buffer.from(JSON.stringify(position)).toString('base64url');
}

export function parseCursor(cursor: string): string | undefined {
  try {
    const position: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return typeof position === 'string' ? position : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Keeps the first items after a cursor, out of any number offered in any order. A cursor is a place in the order, not a
 * count, so changes between pages neither repeat nor lose the other items, and every replica understands it.
 */
export class Page<Item> {
  private readonly limit: number;
  private readonly after: string | undefined;
  private kept = new Map<string, Item>();
  private lastKept: string | undefined;

  constructor({ limit, cursor }: PageRequest) {
    this.limit = limit;
    this.after = cursor === undefined ? undefined : parseCursor(cursor);
  }

  offer(position: string, item: Item): void {
    if (this.after !== undefined && position <= this.after) return;
    if (this.lastKept !== undefined && position > this.lastKept) return;
    this.kept.set(position, item);
    if (this.kept.size <= 2 * this.limit + 1) return;
    const first = this.first();
    this.kept = new Map(first);
    this.lastKept = first.at(-1)?.[0];
  }

  /** A page ends early when it has grown large or `isSpent` says so, but never before its first row. */
  *rows<Row>(
    rowOf: (item: Item) => Steps<Row>,
    isSpent = (): boolean => false,
  ): Steps<{ rows: Row[]; next: string | undefined }> {
    const rows: Row[] = [];
    let characters = 0;
    let last = '';
    for (const [position, item] of this.first()) {
      const isFull = rows.length >= this.limit || characters >= mostCharactersInPage || isSpent();
      if (isFull && rows.length > 0) return { rows, next: cursorAt(last) };
      const row = yield* rowOf(item);
      rows.push(row);
      characters += JSON.stringify(row).length;
      last = position;
      yield;
    }
    return { rows, next: undefined };
  }

  /** One more than a page holds, which tells that another follows. */
  private first(): [string, Item][] {
    return [...this.kept].sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, this.limit + 1);
  }
}
