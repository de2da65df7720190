import ipaddr from 'ipaddr.js';
import { parseAddress, parseRange, workToParse, type Address, type AddressRange } from '../net/address.ts';
import type { Budget } from '../pacing/budget.ts';
import { BadText, tooCostly, WhenFailure } from './failure.ts';
import { constructing, overload, parsing, type Overload, type Parse } from './overload.ts';
import { Scalar, type CelValue } from './values.ts';

const work = { toMatch: 40, toPrint: 500, toParseRange: 2000 };

class Ip extends Scalar<string> {
  readonly address: Address;

  constructor(address: Address) {
    super('IP', address.toString());
    this.address = address;
  }
}

class Cidr extends Scalar<string> {
  readonly ip: Ip;
  readonly bits: number;
  readonly range: AddressRange;

  constructor(ip: Ip, bits: number, range: AddressRange) {
    super('CIDR', `${ip.value}/${bits}`);
    this.ip = ip;
    this.bits = bits;
    this.range = range;
  }
}

const badAddress = new BadText('not an IP address', 'write it like "10.1.2.3" or "fd00::1"');
const badRange = new BadText('not an address range', 'write it like "10.0.0.0/8", or "10.1.2.3/32" for one host');

function addressFrom(text: string, budget: Budget): Address | WhenFailure {
  return budget.spend(workToParse(text)) ? (parseAddress(text) ?? badAddress) : tooCostly;
}

function ipFrom(text: string, budget: Budget): Ip | WhenFailure {
  const address = budget.spend(work.toPrint) ? addressFrom(text, budget) : tooCostly;
  return address instanceof WhenFailure ? address : new Ip(address);
}

function cidrFrom(text: string, budget: Budget): Cidr | WhenFailure {
  if (!budget.spend(work.toParseRange + text.length)) return tooCostly;
  const range = parseRange(text);
  if (!range) return badRange;
  const [host = '', length] = text.split('/');
  const address = parseAddress(host);
  // `::ffff:10.0.0.0/104` is `10.0.0.0/8`.
  const bits = Number(length) - (address?.kind() === 'ipv4' && host.includes(':') ? 96 : 0);
  return address && bits >= 0 ? new Cidr(new Ip(address), bits, range) : badRange;
}

function masked(budget: Budget, { ip, bits }: Cidr): Cidr | WhenFailure {
  const bytes = ip.address.toByteArray().map((byte, at) => byte & (0xff00 >> Math.max(0, Math.min(8, bits - 8 * at))));
  return budget.spend(work.toPrint) ? cidrFrom(`${ipaddr.fromByteArray(bytes).toString()}/${bits}`, budget) : tooCostly;
}

function contains(budget: Budget, { range }: Cidr, address: Address): boolean {
  return budget.spend(work.toMatch) && range.contains(address);
}

function containsRange(budget: Budget, outer: Cidr, inner: Cidr): boolean {
  return outer.bits <= inner.bits && contains(budget, outer, inner.ip.address);
}

function validity(name: string, parse: Parse<CelValue>): Overload {
  return overload(`${name}(string): bool`, (budget, text: string) => !(parse(text, budget) instanceof WhenFailure));
}

const unspecified = ['0.0.0.0/32', '::/128'];
const loopback = ['127.0.0.0/8', '::1/128'];
const linkLocal = ['169.254.0.0/16', 'fe80::/10'];
const notGlobal = [...unspecified, ...loopback, ...linkLocal, '224.0.0.0/4', 'ff00::/8', '255.255.255.255/32'];
const linkLocalMulticast = [
  '224.0.0.0/24',
  ...Array.from({ length: 16 }, (_, flags) => `ff${flags.toString(16)}2::/16`),
];

function addressClass(name: string, cidrs: readonly string[], inside = true): Overload {
  const ranges = cidrs.map(parseRange);
  return overload(`IP.${name}(): bool`, (budget, { address }: Ip) =>
    budget.spend(work.toMatch * ranges.length)
      ? ranges.some((range) => range?.contains(address)) === inside
      : tooCostly,
  );
}

/** Kubernetes' libraries for addresses and ranges. */
export function networkFunctions(): Overload[] {
  return [
    constructing('ip(string): IP', ipFrom),
    validity('isIP', ipFrom),
    overload('ip.isCanonical(string): bool', (budget, text: string) => {
      const ip = ipFrom(text, budget);
      return ip instanceof WhenFailure ? ip : ip.value === text;
    }),
    overload('string(IP): string', (_, ip: Ip) => ip.value),
    overload('IP.family(): int', (_, { address }: Ip) => (address.kind() === 'ipv4' ? 4n : 6n)),
    addressClass('isUnspecified', unspecified),
    addressClass('isLoopback', loopback),
    addressClass('isLinkLocalUnicast', linkLocal),
    addressClass('isLinkLocalMulticast', linkLocalMulticast),
    addressClass('isGlobalUnicast', notGlobal, false),
    constructing('cidr(string): CIDR', cidrFrom),
    validity('isCIDR', cidrFrom),
    overload('string(CIDR): string', (_, cidr: Cidr) => cidr.value),
    parsing('CIDR.containsIP(string): bool', addressFrom, (address) => (budget, cidr: Cidr) => {
      return contains(budget, cidr, address);
    }),
    overload('CIDR.containsIP(IP): bool', (budget, cidr: Cidr, ip: Ip) => contains(budget, cidr, ip.address)),
    parsing('CIDR.containsCIDR(string): bool', cidrFrom, (inner) => (budget, outer: Cidr) => {
      return containsRange(budget, outer, inner);
    }),
    overload('CIDR.containsCIDR(CIDR): bool', containsRange),
    overload('CIDR.ip(): IP', (_, cidr: Cidr) => cidr.ip),
    overload('CIDR.masked(): CIDR', masked),
    overload('CIDR.prefixLength(): int', (_, cidr: Cidr) => BigInt(cidr.bits)),
  ];
}
