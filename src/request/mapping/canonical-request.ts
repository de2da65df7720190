import { canonicalHost } from '../../policy/host.ts';
import { unreadable, type Unreadable } from '../../input/unreadable.ts';
import type { WhenRequest } from '../../cel/variables.ts';
import type { HttpRequest } from '../http-request.ts';
import { segmentsOf } from './path.ts';
import type { TrustedProxies } from './proxies.ts';

type ParsedQuery = WhenRequest['query'];

/** A request as policies see it, with one spelling of its path. Nothing is worked out until a policy asks for it. */
export class CanonicalRequest implements WhenRequest {
  readonly sent: HttpRequest;
  readonly path: string;
  private readonly proxies: TrustedProxies;
  private knownAddress: string | Unreadable | undefined;
  private knownHost: string | Unreadable | undefined;
  private knownSegments: readonly string[] | undefined;
  private knownHeaderNames: readonly string[] | undefined;
  private knownQuery: ParsedQuery | undefined;

  constructor(sent: HttpRequest, path: string, proxies: TrustedProxies) {
    this.sent = sent;
    this.path = path;
    this.proxies = proxies;
  }

  get method(): string {
    return this.sent.method;
  }

  get segments(): readonly string[] {
    return (this.knownSegments ??= segmentsOf(this.path));
  }

  get query(): ParsedQuery {
    return (this.knownQuery ??= parseQuery(this.sent.target));
  }

  get host(): string | Unreadable {
    return (this.knownHost ??= canonicalHost(this.sent.host) ?? unreadable);
  }

  get authority(): string {
    return this.sent.host;
  }

  get scheme(): string {
    return this.sent.scheme;
  }

  /** The client's. */
  get address(): string | Unreadable {
    return (this.knownAddress ??= this.proxies.clientAddress(this.sent) ?? unreadable);
  }

  get principal(): string {
    return this.sent.source.principal;
  }

  get destination(): string {
    return this.sent.destination.principal;
  }

  get port(): number | Unreadable {
    return this.sent.destination.port ?? unreadable;
  }

  header(name: string): string | Unreadable | undefined {
    const value = this.sent.header(name);
    return value === null ? unreadable : value;
  }

  headerNames(): readonly string[] {
    return (this.knownHeaderNames ??= this.sent.headerNames());
  }
}

/** Servers differ on a raw `#`, a bad escape and bytes that are not UTF-8, so such a query cannot be judged. */
export function parseQuery(target: string): ParsedQuery {
  const query = new Map<string, string[]>();
  const start = target.indexOf('?');
  if (start < 0) return query;
  const text = target.slice(start + 1);
  if (/[#\ufffd]/.test(text)) return unreadable;
  try {
    decodeURIComponent(text);
  } catch {
    return unreadable;
  }
  // With its own `?` in front, a second one stays part of the first name.
  for (const [name, value] of new URLSearchParams(`?${text}`)) {
    const values = query.get(name);
    if (values) values.push(value);
    else query.set(name, [value]);
  }
  return query;
}
