import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { isNestedTooDeep, tooDeep } from '../input/depth.ts';
import { FileError } from '../input/file-problem.ts';
import { JsonCursor } from '../input/json-cursor.ts';
import { messageOf, printable, quote } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { RestError } from './errors.ts';

/** A policy has a few hundred at most. Millions would take forty times the body's size in memory. */
const mostParts = 50_000;
const itemsInStep = 64;

/** The body as JSON, or else a 400 that names the cause. */
export function jsonBody(request: FastifyRequest): unknown {
  const text = textOf(request);
  if (isNestedTooDeep(text)) throw new RestError(400, `the body ${tooDeep}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw notJson(printable(messageOf(error)));
  }
}

/** Also refuses a repeated key, of which `JSON.parse` keeps the last: a second `conditions` would hide the first. */
export function* unambiguousJsonBody(request: FastifyRequest): Steps<unknown> {
  try {
    return yield* new PacedJson(textOf(request)).whole();
  } catch (error) {
    throw error instanceof FileError ? new RestError(400, error.message) : error;
  }
}

/** `JSON.parse` would hold the event loop for as long as a second on a large write. */
class PacedJson {
  private readonly text: string;
  private readonly cursor: JsonCursor;
  private parts = 0;

  constructor(text: string) {
    this.text = text;
    this.cursor = new JsonCursor('body', text);
  }

  *whole(): Steps<unknown> {
    const value = this.atScalar() ? this.scalar() : yield* this.collection(0);
    if (this.cursor.peek() !== '') throw notJson(`${quote(this.cursor.peek())} follows its end`);
    return value;
  }

  private *collection(depth: number): Steps<unknown> {
    const isList = this.cursor.peek() === '[';
    const members: unknown[] = [];
    this.countPart();
    for (const key of this.cursor.members(depth)) {
      if (!isList) this.countPart();
      const value = this.atScalar() ? this.scalar() : yield* this.collection(depth + 1);
      if (members.push(isList ? value : [key, value]) % itemsInStep === 0) yield;
    }
    yield;
    // Unlike assignment, this makes `__proto__` a key like any other.
    return isList ? members : Object.fromEntries(members as [string, unknown][]);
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
    if (++this.parts <= mostParts) return;
    throw new RestError(400, `the body has more than ${mostParts} fields, lists and mappings, which is the limit`);
  }
}

function textOf({ body }: FastifyRequest): string {
  if (!(body instanceof Buffer) || body.length === 0) throw new RestError(400, 'the body is empty, expected JSON');
  // Replacing bad bytes would make one subject of two.
  if (!isUtf8(body)) throw new RestError(400, 'the body is not UTF-8; send it in that encoding');
  const text = body.toString();
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

function notJson(cause: string): RestError {
  return new RestError(400, `the body is not JSON: ${cause}`);
}
