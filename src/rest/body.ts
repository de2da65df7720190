import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { isNestedTooDeep, tooDeep } from '../input/depth.ts';
import { FileError } from '../input/file-problem.ts';
import { messageOf, printable } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { ApiError } from '../request/apps/errors.ts';
import { notJson, PacedJson, type Strictness } from './paced-json.ts';

/** A policy has a few hundred at most. Millions would take forty times the body's size in memory. */
const mostPartsOfWrite = 50_000;

/** The body as JSON, or else a 400 that names the cause. */
export function jsonBody(request: FastifyRequest): unknown {
  const text = textOf(request);
  if (isNestedTooDeep(text)) throw new ApiError(400, `the body ${tooDeep}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw notJson(printable(messageOf(error)));
  }
}

/** Takes just what `jsonBody` does, more slowly, but with pauses. */
export function pacedJsonBody(request: FastifyRequest): Steps<unknown> {
  return readPaced(request, { mostParts: Infinity, keysMayRepeat: true });
}

/** Also refuses a repeated key, of which `JSON.parse` keeps the last: a second `conditions` would hide the first. */
export function unambiguousJsonBody(request: FastifyRequest): Steps<unknown> {
  return readPaced(request, { mostParts: mostPartsOfWrite, keysMayRepeat: false });
}

function* readPaced(request: FastifyRequest, strictness: Strictness): Steps<unknown> {
  try {
    return yield* new PacedJson(textOf(request), strictness).whole();
  } catch (error) {
    throw error instanceof FileError ? new ApiError(400, error.message) : error;
  }
}

function textOf({ body }: FastifyRequest): string {
  if (!(body instanceof Buffer) || body.length === 0) throw new ApiError(400, 'the body is empty, expected JSON');
  // Replacing bad bytes would make one subject of two.
  if (!isUtf8(body)) throw new ApiError(400, 'the body is not UTF-8; send it in that encoding');
  const text = body.toString();
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}
