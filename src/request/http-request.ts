import type { Refusal } from './refusal.ts';

export interface Peer {
  /** An IP address. A pipe and an internal listener have none. */
  readonly address: string | undefined;
  readonly port: number | undefined;
  /** From the peer's certificate; empty on a plaintext connection. */
  readonly principal: string;
}

/** What a proxy says of its own call to us, apart from the request that it asks about. */
export interface ProxyCall {
  /** How many milliseconds it waits for the answer. `Infinity` if it does not say. */
  readonly timeout: number;
  /** Takes a lower-case name. */
  metadata(name: string): string | undefined;
}

/** One request, as a proxy reports it. */
export interface HttpRequest {
  readonly method: string;
  /** The path as the client sent it, with the query. Empty where there is no HTTP request, or it has no path. */
  readonly target: string;
  readonly host: string;
  readonly scheme: string;
  readonly source: Peer;
  readonly destination: Peer;
  /**
   * The proxy's protocol carries principals, so an empty one means that the connection has none. Only such a request
   * can be from a waypoint. Forward-auth leaves this out: there, `x-forwarded-client-cert` may be the client's own.
   */
  readonly reportsPrincipals?: boolean | undefined;
  /** Set under forward-auth. `source` is then the proxy itself, which may pass on a client's own identity header. */
  readonly forwardAuth?: { readonly trustIdentityHeader: boolean } | undefined;
  /** The namespace in the route's metadata, which Envoy Gateway sends. `null` is metadata that cannot be read. */
  readonly routeNamespace?: string | null | undefined;
  /** Set over gRPC. */
  readonly call?: ProxyCall | undefined;
  /** As if it carried a valid API key of this subject. Only a test or a command sets this. */
  readonly keyHolder?: string | undefined;
  /** Takes a lower-case name. Repeats are joined by commas; `null` cannot be judged, like bytes that are not UTF-8. */
  header(name: string): string | null | undefined;
  /** In lower case. A transport may save work by leaving out the names that have none of these `lengths`. */
  headerNames(lengths?: ReadonlySet<number>): readonly string[];
  /** What the proxy sent of the body, if anything. Only a route with `body` asks, and under forward-auth only once. */
  body?(): Buffer | Refusal | Promise<Buffer | Refusal> | undefined;
  extension(name: string): string | undefined;
  extensionNames(): readonly string[];
}
