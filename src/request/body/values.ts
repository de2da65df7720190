import { WhenFailure } from '../../cel/failure.ts';
import { MapView, type CelValue, type Result } from '../../cel/values.ts';
import { exactNumber } from './numbers.ts';
import { stringAt, type Outline } from './scan.ts';

const inAnotherCase = new WhenFailure('the body has this key in another letter case');
const inexact = new WhenFailure('the body has a number here that changes as a double');

/** Equal for keys that some server takes for one: `name` and `Name`, but also `s` and `ſ`, or `i` and `İ`. */
export function foldKey(key: string): string {
  return /^[ -~]*$/.test(key) ? key.toUpperCase() : key.toLowerCase().replaceAll('i\u0307', 'i').toUpperCase();
}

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
      return exactNumber(text.slice(start, end)) ?? inexact;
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

interface Member {
  readonly key: string;
  /** Of its value. */
  readonly entry: number;
  hasTwin: boolean;
  value: Result | undefined;
}

/** An object of a body. Looking a key up fails where it has that key in another case. */
export class BodyObject extends MapView {
  private readonly outline: Outline;
  private readonly entry: number;
  private byFoldedKey: Map<string, Member> | undefined;
  private knownKeys: string[] | undefined;

  constructor(outline: Outline, entry: number) {
    super();
    this.outline = outline;
    this.entry = entry;
  }

  get(key: CelValue): Result | undefined {
    const member = typeof key === 'string' ? this.members().get(foldKey(key)) : undefined;
    if (!member) return undefined;
    if (member.key !== key || member.hasTwin) return inAnotherCase;
    return (member.value ??= valueAt(this.outline, member.entry));
  }

  keys(): readonly string[] {
    this.members();
    return this.knownKeys ?? [];
  }

  /** It reads no key, so it is quick for an object of any size. */
  hasMoreKeysThan(most: number): boolean {
    const end = entryAfter(this.outline, this.entry);
    let entry = this.entry + 2;
    for (let count = 0; count < most && entry < end; count++) entry = entryAfter(this.outline, entry + 2);
    return entry < end;
  }

  /** The JSON text under a key, unless that is a list or an object, or the key is ambiguous. */
  scalarText(key: string): string | undefined {
    const member = this.members().get(foldKey(key));
    if (member?.key !== key || member.hasTwin || isContainer(this.outline, member.entry)) return undefined;
    const { text, entries } = this.outline;
    return text.slice(entries[member.entry], entries[member.entry + 1]);
  }

  private members(): Map<string, Member> {
    if (this.byFoldedKey) return this.byFoldedKey;
    const { outline } = this;
    const members = new Map<string, Member>();
    this.knownKeys = [];
    const end = entryAfter(outline, this.entry);
    for (let entry = this.entry + 2; entry < end; entry = entryAfter(outline, entry + 2)) {
      const key = valueAt(outline, entry) as string;
      const folded = foldKey(key);
      const twin = members.get(folded);
      if (twin) twin.hasTwin = true;
      else members.set(folded, { key, entry: entry + 2, hasTwin: false, value: undefined });
      this.knownKeys.push(key);
    }
    return (this.byFoldedKey = members);
  }
}
