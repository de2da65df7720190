import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { isNestedTooDeep, tooDeep } from '../input/depth.ts';
import { FileError } from '../input/file-problem.ts';
import { JsonCursor } from '../input/json-cursor.ts';
import { messageOf, printable } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { RestError } from './errors.ts';

/** The body as JSON, or else a 400 that names the cause. */
export function jsonBody(request: FastifyRequest): unknown {
  return parse(textOf(request));
}

/** Also refuses a repeated key, of which `JSON.parse` keeps the last: a second `conditions` would hide the first. */
export function* unambiguousJsonBody(request: FastifyRequest): Steps<unknown> {
  const text = textOf(request);
  try {
    yield* walk(new JsonCursor('body', text), 0);
  } catch (error) {
    throw error instanceof FileError ? new RestError(400, error.message) : error;
  }
  return parse(text);
}

function* walk(cursor: JsonCursor, depth: number): Steps {
  if (cursor.peek() !== '{' && cursor.peek() !== '[') {
    cursor.skip(depth);
    return;
  }
  for (const members = cursor.members(depth); !members.next().done;) {
    yield* walk(cursor, depth + 1);
    yield;
  }
}

function textOf({ body }: FastifyRequest): string {
  if (!(body instanceof Buffer) || body.length === 0) throw new RestError(400, 'the body is empty, expected JSON');
  // Replacing bad bytes would make one subject of two.
  if (!isUtf8(body)) throw new RestError(400, 'the body is not UTF-8; send it in that encoding');
  const text = body.toString();
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

function parse(text: string): unknown {
  if (isNestedTooDeep(text)) throw new RestError(400, `the body ${tooDeep}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new RestError(400, `the body is not JSON: ${printable(messageOf(error))}`);
  }
}
