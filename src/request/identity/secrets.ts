import { createHash, randomBytes } from 'node:crypto';
import { Refusal } from '../refusal.ts';

// The forms of what callers send: JWTs, API keys and opaque tokens.

const longestToken = 16_000;

/** Its group is the payload. */
export const jwtForm = /^[\w-]+\.([\w-]+)\.[\w-]*$/;

/** Lets us, and scanners for leaked secrets, recognize a key that no file lists. */
const keyMark = 'ketogate_';
/** Also finds a key that was cut short. */
export const madeKeyForm = new RegExp(`${keyMark}[\\da-f]{16,}`);

export function makeKey(): string {
  return keyMark + randomBytes(32).toString('hex');
}

export function sha256(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

export function refusalOfLength({ length }: string): Refusal | undefined {
  if (length <= longestToken) return undefined;
  return new Refusal('bad_token', `the token has ${length} characters, the limit is ${longestToken}`);
}
