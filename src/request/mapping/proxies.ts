import type { MappingConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { parseAddress, parseRange, type AddressRange } from '../../net/address.ts';
import type { HttpRequest, Peer } from '../http-request.ts';
import type { ConfigProblems } from './config-problems.ts';

/** Azure's gateways, among others, write `203.0.113.9:4711` and `[2001:db8::1]:443`. */
const withPort = /^(?:([\d.]+):\d{1,5}|\[([^\]]+)\](?::\d{1,5})?)$/;
const meantAsAddress = /^([\d.]+|[\da-f.]*:[\da-f:.]*)(\/[^/]*)?$/i;

/** The peers whose word is taken for who the client is, and where. */
export class TrustedProxies {
  private readonly hops: number;
  private readonly principals = new Set<string>();
  private readonly ranges: AddressRange[] = [];

  constructor({ trustedProxies, trustedHops }: MappingConfig, problems: ConfigProblems) {
    this.hops = trustedHops;
    trustedProxies.forEach((proxy, index) => this.add(proxy, problems.at('trustedProxies', index)));
    if (trustedHops > 0 && trustedProxies.length === 0) {
      const help = 'list the principals or address ranges of your proxies in mapping.trustedProxies';
      problems.at('trustedHops').add('x-forwarded-for is read from trusted proxies only, and there are none', help);
    }
  }

  includes({ principal, address }: Peer): boolean {
    if (this.principals.has(principal)) return true;
    const parsed = address === undefined || this.ranges.length === 0 ? undefined : parseAddress(address);
    return parsed !== undefined && this.ranges.some((range) => range.contains(parsed));
  }

  /** `null` where it is not known, which fails on an allow and holds on a deny. */
  clientAddress(request: HttpRequest): string | null {
    if (this.hops === 0 || !this.includes(request.source))
      return request.forwardAuth ? null : (request.source.address ?? null);
    const entry = request.header('x-forwarded-for')?.split(',').at(-this.hops)?.trim();
    const address = entry?.replace(withPort, '$1$2');
    return address !== undefined && parseAddress(address) ? address : null;
  }

  private add(proxy: string, problems: ConfigProblems): void {
    const range = parseRange(proxy);
    const report = (message: string, help: string): void => problems.add(`${quote(proxy)} ${message}`, help);
    if (range) this.ranges.push(range);
    else if (meantAsAddress.test(proxy)) {
      report('is not an address range', 'write it like "10.0.0.0/8", or "10.1.2.3/32" for one host');
    } else if (proxy.includes('*')) report('holds a "*"', 'principals are compared exactly, so list each one');
    else if (/^[^:]+\/ns\//.test(proxy)) report('is not a SPIFFE id', `write ${quote(`spiffe://${proxy}`)}`);
    else this.principals.add(proxy);
  }
}
