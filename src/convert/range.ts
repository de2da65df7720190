import { parseRange } from '../net/address.ts';

/** A range as it is, or one address as a range. `undefined` for any other text. */
export function rangeOf(text: string): string | undefined {
  const cidr = text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`;
  return parseRange(cidr) && !/\/0\d/.test(cidr) ? cidr : undefined;
}
