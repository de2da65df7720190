import ipaddr from 'ipaddr.js';
import { workToCompare } from '../pacing/budget.ts';

export type Address = ipaddr.IPv4 | ipaddr.IPv6;

export interface AddressRange {
  /** An address in the range. All in the range share its first `bits`. */
  readonly base: Address;
  readonly bits: number;
  /** What `digitsOf` starts with for every address in the range. */
  readonly digits: string;
  contains(address: Address): boolean;
}

const longestAddress = 45;
const mappedPrefixBits = 96;
const hexDigits = '0123456789abcdef';
const fourPlainDecimals = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/;

/** Stricter than ipaddr.js, which takes `010.0.0.1`, `10.1`, zones, and `::1.2.3.4` for `::ffff:1.2.3.4`. */
function parseAsWritten(text: string): Address | undefined {
  if (text.length > longestAddress) return undefined;
  if (fourPlainDecimals.test(text)) return new ipaddr.IPv4(text.split('.').map(Number));
  const tailAt = text.lastIndexOf(':') + 1;
  const tail = text.slice(tailAt);
  const lastGroups = fourPlainDecimals.test(tail) ? ipaddr.IPv4.parse(tail).toIPv4MappedAddress().parts.slice(6) : [];
  const hex = lastGroups.length > 0 ? text.slice(0, tailAt) + lastGroups.map((n) => n.toString(16)).join(':') : text;
  return /^[\da-f:]+$/i.test(hex) && ipaddr.IPv6.isValid(hex) ? ipaddr.IPv6.parse(hex) : undefined;
}

function unmapped(address: Address): Address {
  return address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress() ? address.toIPv4Address() : address;
}

/** One check asks about the same address for the index, and again for each range that it tries. */
let lastParsed: { text: string; address: Address | undefined } | undefined;

/** With the test against a range. A new IPv6 address takes several times as long as the rest. */
export function workToParse(text: string): number {
  return workToCompare(text) + (lastParsed?.text !== text && text.includes(':') ? 800 : 200);
}

/** `::ffff:a.b.c.d` counts as IPv4. */
export function parseAddress(text: string): Address | undefined {
  if (lastParsed?.text !== text) {
    const address = parseAsWritten(text);
    lastParsed = { text, address: address && unmapped(address) };
  }
  return lastParsed.address;
}

/** One character for the kind of address, then one for every four bits. */
export function digitsOf(address: Address): string {
  let digits = address.kind() === 'ipv4' ? '4' : '6';
  for (const byte of address.toByteArray()) digits += hexDigits.charAt(byte >> 4) + hexDigits.charAt(byte & 15);
  return digits;
}

export function parseRange(cidr: string): AddressRange | undefined {
  const [, host = '', length = ''] = /^([^/]+)\/(\d{1,3})$/.exec(cidr) ?? [];
  const written = parseAsWritten(host);
  const writtenBits = Number(length);
  if (!written || writtenBits > (written.kind() === 'ipv4' ? 32 : 128)) return undefined;
  const base = writtenBits >= mappedPrefixBits ? unmapped(written) : written;
  const bits = base === written ? writtenBits : writtenBits - mappedPrefixBits;
  return {
    base,
    bits,
    digits: digitsOf(base).slice(0, 1 + Math.floor(bits / 4)),
    contains: (address) => address.kind() === base.kind() && address.match(base, bits),
  };
}
