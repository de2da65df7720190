/** How long the ports wait for a client, in milliseconds. Tests pass shorter limits. */
export const defaultTimeLimits = {
  /** For a TLS handshake, an HTTP/2 handshake, or a whole HTTP/1 request. */
  request: 10_000,
  /** For the message of a gRPC call, once the call has begun. */
  message: 5000,
  /** Longer than Go's 90 s, so that it is the client that closes an idle connection, and never under a request. */
  idle: 120_000,
  pingInterval: 60_000,
  pingAnswer: 20_000,
  /** Closing with bytes unread resets a connection, so a client that is still sending gets time to read its answer. */
  linger: 500,
  /** How often the limits on requests and messages are checked. */
  scanInterval: 1000,
};

export type TimeLimits = Readonly<typeof defaultTimeLimits>;
