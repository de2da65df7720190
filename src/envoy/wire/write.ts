import { nested, varint } from './read.ts';

/** Encoded fields, one byte to a character. Joining strings is cheap, and leaves one buffer to fill at the end. */
export type Encoded = string;

function varintOf(value: number): Encoded {
  return value < 0x80 ? String.fromCharCode(value) : String.fromCharCode((value & 0x7f) | 0x80) + varintOf(value >>> 7);
}

export function number(field: number, value: number): Encoded {
  return varintOf(varint(field)) + varintOf(value);
}

/** A nested message, or ASCII text. */
export function message(field: number, content: Encoded): Encoded {
  return varintOf(nested(field)) + varintOf(content.length) + content;
}

export function text(field: number, value: string): Encoded {
  return message(field, /^[ -~]*$/.test(value) ? value : Buffer.from(value).toString('latin1'));
}

export function bytesOf(encoded: Encoded): Buffer {
  return Buffer.from(encoded, 'latin1');
}
