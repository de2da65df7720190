import { STATUS_CODES, type Server, type ServerOptions } from 'node:http';
import type { Duplex } from 'node:stream';
import type { TimeLimits } from './time-limits.ts';

// What the REST, ops and forward-auth ports share.

/** Room for a subject at its limit in a URL, and for all that a proxy takes from a client plus its copy of the URL. */
export const maxHeaderSize = 128 * 1024;

/** Why a request never reached a handler. */
export interface BrokenRequest {
  readonly status: 400 | 408 | 431;
  readonly message: string;
}

export function serverOptions({ request, idle, scanInterval }: TimeLimits): ServerOptions {
  return {
    maxHeaderSize,
    headersTimeout: request,
    requestTimeout: request,
    keepAliveTimeout: idle,
    connectionsCheckingInterval: scanInterval,
  };
}

/**
 * Answers each broken request with the JSON that `bodyFor` gives, and closes its connection. Every server needs this:
 * Node stops doing so itself once anything listens for `clientError`.
 */
export function refuseBrokenRequests(
  server: Server,
  limits: TimeLimits,
  bodyFor: (broken: BrokenRequest) => string,
): void {
  const refuse = (socket: Duplex, broken: BrokenRequest): void => {
    const body = bodyFor(broken);
    const head = [
      `HTTP/1.1 ${broken.status} ${STATUS_CODES[broken.status] ?? ''}`,
      'Connection: close',
      'Content-Type: application/json',
      `Content-Length: ${Buffer.byteLength(body)}`,
    ];
    socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
    setTimeout(() => socket.destroy(), limits.linger).unref();
  };

  server.on('clientError', ({ code = '' }: NodeJS.ErrnoException, socket) => {
    if (code.startsWith('HPE_')) {
      // The parser fails again on every later packet.
      if (socket.writable) refuse(socket, code === 'HPE_HEADER_OVERFLOW' ? tooLarge : malformed);
      return;
    }
    if (code === 'ERR_HTTP_REQUEST_TIMEOUT' && socket.writable) refuse(socket, tooSlow(limits));
    // At once, or the rest of a late request could still arrive and be acted on.
    socket.destroy();
  });

  // Node would close without an answer, which Envoy takes for a failure of the server.
  server.on('connect', (_request, socket) => {
    refuse(socket.on('error', () => socket.destroy()).resume(), { status: 400, message: 'CONNECT is not served' });
  });
}

const malformed: BrokenRequest = { status: 400, message: 'the request is cut off, or is not HTTP/1.1' };

const tooLarge: BrokenRequest = {
  status: 431,
  message: `the URL and headers have more than ${maxHeaderSize} bytes, which is the limit`,
};

function tooSlow({ request }: TimeLimits): BrokenRequest {
  return { status: 408, message: `the request did not arrive within ${request / 1000} s, which is the limit` };
}
