import { randomInt } from 'node:crypto';

// An object may have 100,000 keys. As numbers they cost a tenth of the time and memory that they would as strings.

/** Random, so that a client cannot choose keys whose hashes collide. */
const seed = randomInt(2 ** 30);
const [lowerA, lowerZ, caseBit, lastAscii] = [0x61, 0x7a, 0x20, 0x7f];

/** Equal for keys that some server takes for one: `name` and `Name`, but also `s` and `ſ`, or `i` and `İ`. */
export function foldKey(key: string): string {
  return key.toLowerCase().replaceAll('i\u0307', 'i').toUpperCase();
}

function mix(hash: number, code: number): number {
  const product = Math.imul(hash ^ code, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Of 30 bits, which V8 keeps without allocating. */
export function hashOf(key: string): number {
  let hash = seed;
  for (let at = 0; at < key.length; at++) hash = mix(hash, key.charCodeAt(at));
  return hash >>> 2;
}

/** The hash of `foldKey(key)`, which for ASCII need not be made. */
export function foldedHashOf(key: string): number {
  let hash = seed;
  for (let at = 0; at < key.length; at++) {
    const code = key.charCodeAt(at);
    if (code > lastAscii) return hashOf(foldKey(key));
    hash = mix(hash, code >= lowerA && code <= lowerZ ? code - caseBit : code);
  }
  return hash >>> 2;
}
