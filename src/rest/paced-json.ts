import { JsonCursor } from '../input/json-cursor.ts';
import { quote } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { ApiError } from '../request/apps/errors.ts';

export interface Strictness {
  /** Of fields, lists and mappings. */
  readonly mostParts: number;
  /** If they may, the last value counts. */
  readonly keysMayRepeat: boolean;
}

const itemsInStep = 64;

/** `JSON.parse` would hold the event loop for as long as a second on a large body. */
export class PacedJson {
  private readonly text: string;
  private readonly strictness: Strictness;
  private readonly cursor: JsonCursor;
  private parts = 0;
  private items = 0;

  constructor(text: string, strictness: Strictness) {
    this.text = text;
    this.strictness = strictness;
    this.cursor = new JsonCursor('body', text);
  }

  *whole(): Steps<unknown> {
    const value = this.atScalar() ? this.scalar() : yield* this.collection(0);
    if (this.cursor.peek() !== '') throw notJson(`${quote(this.cursor.peek())} follows its end`);
    return value;
  }

  private *collection(depth: number): Steps<unknown> {
    const whole: unknown[] | Record<string, unknown> = this.cursor.peek() === '[' ? [] : {};
    this.countPart();
    for (const key of this.cursor.members(depth, this.strictness.keysMayRepeat)) {
      if (!Array.isArray(whole)) this.countPart();
      const value = this.atScalar() ? this.scalar() : yield* this.collection(depth + 1);
      if (Array.isArray(whole)) whole.push(value);
      else setField(whole, key, value);
      if (++this.items % itemsInStep === 0) yield;
    }
    // A list that was pushed to keeps room for sixteen more, which in a short one is most of its size.
    return Array.isArray(whole) ? whole.slice() : whole;
  }

  private atScalar(): boolean {
    const next = this.cursor.peek();
    return next !== '{' && next !== '[';
  }

  private scalar(): unknown {
    const start = this.cursor.offset;
    this.cursor.skip(0);
    return JSON.parse(this.text.slice(start, this.cursor.offset));
  }

  private countPart(): void {
    const { mostParts } = this.strictness;
    if (++this.parts <= mostParts) return;
    throw new ApiError(400, `the body has more than ${mostParts} fields, lists and mappings, which is the limit`);
  }
}

function setField(mapping: Record<string, unknown>, key: string | number, value: unknown): void {
  // Assigning to this one would change the mapping's prototype.
  if (key !== '__proto__') mapping[key] = value;
  else Object.defineProperty(mapping, key, { value, enumerable: true, writable: true, configurable: true });
}

export function notJson(cause: string): ApiError {
  return new ApiError(400, `the body is not JSON: ${cause}`);
}
