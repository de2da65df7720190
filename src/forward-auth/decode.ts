import type { IncomingMessage } from 'node:http';
import { headersOfProxyCall } from '../policy/forward-auth-headers.ts';
import type { HttpRequest } from '../request/http-request.ts';
import { Refusal } from '../request/refusal.ts';
import { announcesBody, receiveBody } from './body.ts';
import { dialects, type ForwardAuthConfig, type IsListedHost } from './dialects.ts';

const noDestination = { address: undefined, port: undefined, principal: '' };
const beyondAscii = /[\x80-\xff]/;

/** Node gives one character for each byte. Bytes that are not UTF-8 come out as U+FFFD. */
function asUtf8(text: string): string {
  return beyondAscii.test(text) ? Buffer.from(text, 'latin1').toString() : text;
}

/** A header that the dialect needs once, and that is missing or repeated. That is a mistake in the proxy's config. */
export function unusableHeader(call: IncomingMessage, dialect: ForwardAuthConfig['dialect']): string | undefined {
  return dialects[dialect].needs.find((name) => call.headersDistinct[name]?.length !== 1);
}

/** The request that a proxy asks about. */
export function decodeRequest(
  call: IncomingMessage,
  config: ForwardAuthConfig,
  isListedHost: IsListedHost,
): HttpRequest | Refusal {
  const sent = call.headersDistinct;
  const unusable = unusableHeader(call, config.dialect);
  if (unusable !== undefined) {
    const cause = `the header ${unusable} is ${sent[unusable] ? 'repeated' : 'missing'}`;
    return new Refusal('bad_request', `${cause}, and forwardAuth.dialect "${config.dialect}" needs it once`);
  }
  const header = (name: string): string | undefined => sent[name] && asUtf8(sent[name].join());
  const proxyCall = { method: call.method ?? '', target: asUtf8(call.url ?? ''), header };
  const line = dialects[config.dialect].read(proxyCall, isListedHost);
  if (line instanceof Refusal) return line;
  const { method, target, host } = line;
  const scheme = (line.scheme ?? header('x-forwarded-proto') ?? 'http').toLowerCase();

  const headers = new Map<string, string | null>();
  const add = (name: string, value = ''): unknown => headers.set(name, value.includes('\ufffd') ? null : value);
  // Named as over gRPC, so that one policy means the same on both.
  add(':authority', host);
  add(':method', method);
  add(':path', target);
  add(':scheme', scheme);
  for (const name in sent) if (name !== 'host' && !headersOfProxyCall.has(name)) add(name, header(name));
  if (headers.has('sec-websocket-key')) headers.set('upgrade', upgradeOfWebSocket(header('upgrade')));
  return {
    method,
    target,
    host,
    scheme,
    source: { address: call.socket.remoteAddress, port: call.socket.remotePort, principal: '' },
    destination: noDestination,
    forwardAuth: config,
    header: (name) => (headersOfProxyCall.has(name) ? null : headers.get(name)),
    headerNames: () => [...headers.keys()],
    // nginx never sends the body, though it may pass on its length.
    body: () => (config.dialect !== 'nginx' && announcesBody(call) ? receiveBody(call) : undefined),
    extension: () => undefined,
    extensionNames: () => [],
  };
}

/** nginx and Traefik leave `Upgrade` out of their call. If a call names another protocol, either could be meant. */
function upgradeOfWebSocket(sent = 'websocket'): string | null {
  return sent.toLowerCase() === 'websocket' ? 'websocket' : null;
}
