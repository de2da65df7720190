import { WhenFailure } from '../../cel/failure.ts';
import { MapView, type CelValue, type Result } from '../../cel/values.ts';
import { foldedHashOf, foldKey } from './keys.ts';
import { fewKeys, keyAt, stringAt, type Outline } from './scan.ts';

const inAnotherCase = new WhenFailure('the body has this key in another letter case');
const inexact = new WhenFailure('the body has a number here that changes as a double');

const shortText = 64;
/** An index takes as long to build as many searches do, and most policies read few keys. */
const searchesBeforeIndex = 16;

/** The value at an entry of the outline. A list cannot be read if one of its numbers cannot. */
export function valueAt(outline: Outline, entry: number): Result {
  const { text, entries } = outline;
  const [start, end] = [entries[entry] ?? 0, entries[entry + 1] ?? 0];
  switch (text[start]) {
    case '"':
      return stringAt(text, start, end);
    case '{':
      return new BodyObject(outline, entry);
    case '[':
      return listAt(outline, entry + 2, end);
    case 't':
      return true;
    case 'f':
      return false;
    case 'n':
      return null;
    default:
      return end < 0 ? inexact : Number(text.slice(start, end));
  }
}

function listAt(outline: Outline, first: number, end: number): Result {
  const items: CelValue[] = [];
  for (let entry = first; entry < end; entry = entryAfter(outline, entry)) {
    const item = valueAt(outline, entry);
    if (item instanceof WhenFailure) return item;
    items.push(item);
  }
  return items;
}

function isContainer({ text, entries }: Outline, entry: number): boolean {
  const first = text[entries[entry] ?? 0];
  return first === '{' || first === '[';
}

function entryAfter(outline: Outline, entry: number): number {
  return isContainer(outline, entry) ? (outline.entries[entry + 1] ?? 0) : entry + 2;
}

/** An object of a body. Looking a key up fails where it has that key in another case. */
export class BodyObject extends MapView {
  private readonly outline: Outline;
  private readonly entry: number;
  /** Of an object with many keys: their entries by their folded hash. */
  private index: Map<number, number | number[]> | undefined;
  private knownKeyEntries: number[] | undefined;
  private searches = 0;
  private knownValues: Map<number, Result> | undefined;
  private knownKeys: string[] | undefined;

  constructor(outline: Outline, entry: number) {
    super();
    this.outline = outline;
    this.entry = entry;
  }

  get(key: CelValue): Result | undefined {
    const entry = typeof key === 'string' ? this.find(key) : undefined;
    if (typeof entry !== 'number') return entry;
    const value = this.knownValues?.get(entry) ?? valueAt(this.outline, entry);
    const isCheap = typeof value === 'string' && value.length < shortText;
    if (!isCheap) (this.knownValues ??= new Map()).set(entry, value);
    return value;
  }

  keys(): readonly string[] {
    const { text, entries } = this.outline;
    return (this.knownKeys ??= this.keyEntries().map((entry) => keyAt(text, entries, entry)));
  }

  /** It reads no key, so it is quick for an object of any size. */
  hasMoreKeysThan(most: number): boolean {
    return this.keyEntries(most + 1).length > most;
  }

  /** The JSON text under a key, unless that is a list or an object, or the key is ambiguous. */
  scalarText(key: string): string | undefined {
    const entry = this.find(key);
    if (typeof entry !== 'number' || isContainer(this.outline, entry)) return undefined;
    const { text, entries } = this.outline;
    return text.slice(entries[entry], Math.abs(entries[entry + 1] ?? 0));
  }

  /** The entry of the key's value. */
  private find(key: string): number | WhenFailure | undefined {
    const { text, entries } = this.outline;
    let found: number | undefined;
    for (const entry of this.keysWithHash(foldedHashOf(key))) {
      const other = keyAt(text, entries, entry);
      if (other === key && found === undefined) found = entry + 2;
      else if (foldKey(other) === foldKey(key)) return inAnotherCase;
    }
    return found;
  }

  private keysWithHash(hash: number): readonly number[] {
    const all = (this.knownKeyEntries ??= this.keyEntries());
    if (all.length <= fewKeys || this.searches++ < searchesBeforeIndex)
      return all.filter((entry) => this.outline.entries[entry + 1] === hash);
    const found = (this.index ??= this.buildIndex()).get(hash) ?? [];
    return typeof found === 'number' ? [found] : found;
  }

  private buildIndex(): Map<number, number | number[]> {
    const index = new Map<number, number | number[]>();
    for (const entry of this.keyEntries()) {
      const hash = this.outline.entries[entry + 1] ?? 0;
      const known = index.get(hash);
      if (typeof known === 'object') known.push(entry);
      else index.set(hash, known === undefined ? entry : [known, entry]);
    }
    return index;
  }

  private keyEntries(most = Infinity): number[] {
    const { outline } = this;
    const found: number[] = [];
    const end = entryAfter(outline, this.entry);
    for (let entry = this.entry + 2; entry < end && found.length < most; entry = entryAfter(outline, entry + 2))
      found.push(entry);
    return found;
  }
}
