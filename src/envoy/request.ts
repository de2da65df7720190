export interface Peer {
  /** An IP address. A pipe and an internal listener have none. */
  readonly address: string | undefined;
  readonly port: number | undefined;
  /** From the peer's certificate; empty on a plaintext connection. */
  readonly principal: string;
}

/** What Envoy tells of one request. */
export interface HttpRequest {
  readonly method: string;
  /** The path as the client sent it, with the query. Empty where there is no HTTP request, or it has no path. */
  readonly target: string;
  readonly host: string;
  readonly scheme: string;
  readonly source: Peer;
  readonly destination: Peer;
  /** Takes a lower-case name. Repeats are joined by commas; `null` is a value that is not UTF-8. */
  header(name: string): string | null | undefined;
  extension(name: string): string | undefined;
}

/** A request as a person writes it down. */
export interface RequestDescription {
  readonly method: string;
  readonly path: string;
  readonly host?: string | undefined;
  readonly scheme?: string | undefined;
  readonly principal?: string | undefined;
  readonly address?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly destination?: Partial<Peer> | undefined;
  readonly extensions?: Readonly<Record<string, string>> | undefined;
}

export function requestOf(description: RequestDescription): HttpRequest {
  const { method, path, scheme = 'http', principal = '', address, destination } = description;
  const headers = new Map<string, string>();
  for (const [written, value] of Object.entries(description.headers ?? {})) {
    const name = written.toLowerCase();
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier},${value}`);
  }
  const extensions = new Map(Object.entries(description.extensions ?? {}));
  return {
    method,
    target: path,
    host: description.host ?? headers.get('host') ?? '',
    scheme,
    source: { address, port: undefined, principal },
    destination: { address: destination?.address, port: destination?.port, principal: destination?.principal ?? '' },
    header: (name) => headers.get(name),
    extension: (name) => extensions.get(name),
  };
}
