import { canonicalHost } from '../../policy/host.ts';
import { unreadable, type Unreadable } from '../../input/unreadable.ts';
import { LazyMap } from '../../cel/bindings.ts';
import type { RequestValues } from '../../policy/attributes.ts';
import type { HttpRequest } from '../http-request.ts';
import { segmentsOf } from './path.ts';

interface Proxies {
  clientAddress(request: HttpRequest): string | null | undefined;
}

/** The readers of a request's attributes, with one spelling of its path. Nothing is worked out until it is asked for. */
export class CanonicalRequest implements RequestValues {
  readonly sent: HttpRequest;
  readonly path: string;
  /** The value of a JSON route's body. */
  readonly body: unknown;
  private readonly proxies: Proxies;
  private knownAddress: string | Unreadable | undefined;
  private knownHost: string | Unreadable | undefined;
  private knownSegments: readonly string[] | undefined;
  private knownHeaders: LazyMap | undefined;
  private knownQuery: LazyMap | Unreadable | undefined;

  constructor(sent: HttpRequest, path: string, proxies: Proxies, body: unknown = unreadable) {
    this.sent = sent;
    this.path = path;
    this.body = body;
    this.proxies = proxies;
  }

  get method(): string {
    return this.sent.method;
  }

  get segments(): readonly string[] {
    return (this.knownSegments ??= segmentsOf(this.path));
  }

  get query(): LazyMap | Unreadable {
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

  get destinationAddress(): string | Unreadable {
    return this.sent.destination.address ?? unreadable;
  }

  get headers(): LazyMap {
    return (this.knownHeaders ??= headersOf(this.sent));
  }

  get extensions(): LazyMap {
    return new LazyMap(
      (name) => this.sent.extension(name),
      () => this.sent.extensionNames(),
    );
  }
}

function headersOf(request: HttpRequest): LazyMap {
  const header = (name: string): string | Unreadable | undefined => {
    const value = request.header(name);
    return value === null ? unreadable : value;
  };
  return new LazyMap(header, () => request.headerNames());
}

/** Servers differ on a raw `#`, a bad escape and bytes that are not UTF-8, so such a query cannot be judged. */
function parseQuery(target: string): LazyMap | Unreadable {
  const query = new Map<string, string[]>();
  const start = target.indexOf('?');
  const text = start < 0 ? '' : target.slice(start + 1);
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
  return new LazyMap(
    (name) => query.get(name),
    () => [...query.keys()],
  );
}
