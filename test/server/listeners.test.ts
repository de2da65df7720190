import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { connect as connectTcp, type Socket } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import type { Listener } from '../../src/net/listen.ts';
import type { TimeLimits } from '../../src/net/time-limits.ts';
import { startListeners } from '../../src/server/listeners.ts';
import { createRuntime } from '../../src/server/runtime.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { createAuthority } from '../support/certificates.ts';
import { connectGrpc, methods } from '../support/grpc.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';

// One table of broken, slow and oversized requests, on every port. No client here closes its side unless its row says
// so: the server has to let go of each socket by itself.

const limits: TimeLimits = {
  request: 2000,
  message: 200,
  idle: 3000,
  pingInterval: 1000,
  pingAnswer: 1000,
  linger: 200,
  scanInterval: 20,
};

const head = (route: string, ...headers: string[]) => [`${route} HTTP/1.1`, 'Host: a', ...headers, '', ''].join('\r\n');
const check = 'POST /engines/acp/ory/glob/allowed';

function frame(type: number, flags: number, stream: number, payload = ''): string {
  const start = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, stream]);
  start.writeUIntBE(payload.length, 0, 3);
  return start.toString('latin1') + payload;
}
const [data, headers, settings, ping, goAway, continuation] = [0, 1, 4, 6, 7, 9];
const [ack, endHeaders] = [1, 4];
const preface = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
const handshake = preface + frame(settings, 0, 0) + frame(settings, ack, 0);
const field = (name: string, value: string) =>
  `\0${String.fromCharCode(name.length)}${name}${String.fromCharCode(value.length)}${value}`;
const checkFields = Object.entries({ method: 'POST', scheme: 'http', authority: 'a', path: methods.check.path })
  .map(([name, value]) => field(`:${name}`, value))
  .join('');
const openCall = handshake + frame(headers, endHeaders, 1, checkFields);
const moreFields = frame(continuation, 0, 1, field('x', 'a'.repeat(120)).repeat(130));

interface Row {
  sent: string;
  /** The status on an HTTP/1 port, or `any` where its routes decide that. A gRPC port only has to close. */
  status: number | 'any';
  then?: (socket: Socket) => unknown;
}

function repeating(text: string) {
  return (socket: Socket) => {
    const timer = setInterval(() => socket.write(text, 'latin1'), 50);
    socket.once('close', () => clearInterval(timer));
  };
}

const rows: Record<string, Row> = {
  silence: { sent: '', status: 408 },
  'half a request line': { sent: 'GET /he', status: 408 },
  'half a header': { sent: 'GET / HTTP/1.1\r\nHost: a\r\nX-', status: 408 },
  'half a header, then the end': { sent: 'GET / HTTP/1.1\r\nX-', status: 400, then: (socket) => socket.end() },
  'headers that never end': { sent: 'GET / HTTP/1.1\r\n', status: 408, then: repeating('X-A: b\r\n') },
  'a control character': { sent: head('GET /', 'X-A: \x01'), status: 400 },
  'a control character, and ever more': { sent: '\x01', status: 400, then: repeating('\x01') },
  'an unknown method': { sent: head('BREW /'), status: 400 },
  'a tunnel': { sent: head('CONNECT a:80'), status: 400 },
  'no Host': { sent: 'GET / HTTP/1.1\r\n\r\n', status: 400 },
  'two lengths': { sent: head(check, 'Content-Length: 1', 'Content-Length: 2'), status: 400 },
  'a length beside chunks': { sent: head(check, 'Content-Length: 1', 'Transfer-Encoding: chunked'), status: 400 },
  '200 KB of headers': { sent: head('GET /', `X-A: ${'a'.repeat(200_000)}`), status: 431 },
  'a URL of 2 MB': { sent: head(`GET /${'a'.repeat(2_000_000)}`), status: 431 },
  'a body that never comes': { sent: head(check, 'Content-Length: 50'), status: 'any' },
  'a body that never ends': {
    sent: head(check, 'Transfer-Encoding: chunked'),
    status: 'any',
    then: repeating('1\r\n \r\n'),
  },
  'a body of 10 GB': { sent: head(check, 'Content-Length: 10000000000'), status: 'any', then: repeating(' ') },
  'a bad chunk': { sent: `${head(check, 'Transfer-Encoding: chunked')}z\r\n`, status: 'any' },
  'an upgrade': { sent: head('GET /', 'Connection: Upgrade', 'Upgrade: h2c'), status: 'any' },
  'a request, then silence': { sent: head('GET /'), status: 'any' },
  'a request, then half of another': { sent: `${head('GET /')}GET /`, status: 'any' },
  'a TLS hello': { sent: '\x16\x03\x01\x02\x00\x01', status: 400 },
  'half an HTTP/2 preface': { sent: preface.slice(0, 10), status: 408 },
  'an HTTP/2 handshake, then silence': { sent: handshake, status: 400 },
  'half an HTTP/2 frame': { sent: handshake + frame(headers, 0, 1, checkFields).slice(0, 20), status: 400 },
  'a malformed HTTP/2 frame': { sent: handshake + frame(ping, 0, 1, 'a'), status: 400 },
  '200 KB of HTTP/2 headers': {
    sent: handshake + frame(headers, 0, 1, checkFields) + moreFields.repeat(13),
    status: 400,
  },
  'half a gRPC message': { sent: openCall + frame(data, 0, 1, '\0\0\0\0\x09a'), status: 400 },
  'a gRPC message of 4 GB': {
    sent: openCall + frame(data, 0, 1, '\0\xff\xff\xff\xff'),
    status: 400,
    then: repeating(frame(data, 0, 1, 'a')),
  },
  'an HTTP/2 goodbye without a close': { sent: handshake + frame(goAway, 0, 0, '\0'.repeat(8)), status: 400 },
};

const authority = await createAuthority();
const folder = scratchFolder({ ...(await authority.issue('localhost')) });
const tls = { cert: { path: join(folder, 'cert') }, key: { path: join(folder, 'key') } };

const accepted = new Map<string, Socket>();
const keyOf = (serverPort?: number, clientPort?: number) => `${serverPort} ${clientPort}`;
const onAccepted = ({ socket }: any) => accepted.set(keyOf(socket.localPort, socket.remotePort), socket);
const listeners = new Map<string, Listener>();
const errors: unknown[] = [];

async function serve(suffix: string, more: object) {
  const address = { host: '127.0.0.1', port: 0 };
  const written = { serve: { ...address, ...more }, grpc: { ...address, ...more }, ops: address };
  const parsed = configSchema.parse({ ...written, forwardAuth: { ...address, dialect: 'envoy' } });
  const config = { dsn: 'memory', namespace: 'default', rootNamespace: 'default', ...parsed };
  const ignore = () => undefined;
  const log = { debug: ignore, info: ignore, warn: ignore, error: (error: unknown) => errors.push(error) };
  const sources = { store: new MemoryStore() };
  const runtime = createRuntime({ config, sources, log, logDecision: ignore, output: {}, isStopping: ignore } as any);
  for await (const [name, listener] of startListeners(runtime, limits)) listeners.set(name + suffix, listener);
}

beforeAll(async () => {
  subscribe('net.server.socket', onAccepted);
  await Promise.all([serve('', {}), serve(' with TLS', { tls })]);
});

afterAll(async () => {
  unsubscribe('net.server.socket', onAccepted);
  await Promise.all([...listeners.values()].map((listener) => listener.close()));
});

/** Gives all that the server sent, once it has let go of its socket. `alpn` is for TLS. */
async function outcomeOf(name: string, { sent, then }: Row, alpn?: string[]): Promise<string> {
  const port = Number(listeners.get(name)!.address.split(':')[1]);
  const tcp = connectTcp({ host: '127.0.0.1', port, allowHalfOpen: true }).on('error', () => undefined);
  await once(tcp, 'connect');
  const key = keyOf(port, tcp.localPort);
  const socket = alpn
    ? connectTls({ socket: tcp, ca: authority.cert, servername: 'localhost', ALPNProtocols: alpn })
    : tcp;
  let received = '';
  let ended = false;
  socket.on('data', (bytes) => (received += bytes.toString('latin1')));
  for (const event of ['end', 'error', 'close']) socket.on(event, () => (ended = true));
  if (alpn) await once(socket, 'secureConnect');
  socket.write(sent, 'latin1');
  then?.(socket);
  try {
    await eventually(() => expect([ended, accepted.get(key)?.destroyed], received).toEqual([true, true]));
  } finally {
    socket.destroy();
  }
  return received;
}

async function outcomesOf(name: string, alpn?: string[]) {
  const outcomes = Object.entries(rows).map(async ([row, how]) => {
    const outcome = await outcomeOf(name, how, alpn).then(
      (received) => Number(/^HTTP\/1.1 (\d+)/.exec(received)?.[1]) || 'closed',
      (error) => `still open: ${error}`,
    );
    return [row, outcome];
  });
  return Object.fromEntries(await Promise.all(outcomes));
}

const forEachRow = (expected: (row: Row) => unknown) =>
  Object.fromEntries(Object.entries(rows).map(([name, row]) => [name, expected(row)]));
const statuses = forEachRow(({ status }) => (status === 'any' ? expect.any(Number) : status));
const closed = forEachRow(() => 'closed');

describe.concurrent('refuses, and holds no socket afterwards', () => {
  test.each([
    ['rest', undefined, statuses],
    ['ops', undefined, statuses],
    ['forwardAuth', undefined, statuses],
    ['grpc', undefined, closed],
    ['rest with TLS', ['http/1.1'], statuses],
    ['grpc with TLS', ['h2'], closed],
    // These clients do not speak TLS, or do not offer HTTP/2.
    ['rest with TLS', undefined, closed],
    ['grpc with TLS', undefined, closed],
    ['grpc with TLS', [], forEachRow(() => expect.toBeOneOf(['closed', 403]))],
  ])('%s, offered %j', async (name, alpn, expected) => {
    expect(await outcomesOf(name, alpn)).toEqual(expected);
  });
});

test('keeps a gRPC connection that is idle but answers pings', async () => {
  const client = connectGrpc(listeners.get('grpc')!.address);
  await client.health();
  const socket = [...accepted.values()].findLast(({ destroyed }) => !destroyed)!;
  // This row takes a ping and its time limit, which outlasts the limit on a handshake.
  await outcomeOf('grpc', rows['an HTTP/2 handshake, then silence']!);
  expect(socket.destroyed).toBe(false);
  client.close();
});

// Not beside the table above: these floods hold up the event loop, on a busy machine for longer than the time limits.
test.concurrent.each([
  ['ops', head('GET /metrics')],
  ['forwardAuth', head('GET /')],
  ['grpc', frame(ping, 0, 0, '12345678')],
])('%s lets go of a client that asks and never reads', async (name, request) => {
  const port = Number(listeners.get(name)!.address.split(':')[1]);
  const socket = connectTcp(port, '127.0.0.1').on('error', () => undefined);
  await once(socket.pause(), 'connect');
  const key = keyOf(port, socket.localPort);
  socket.write((name === 'grpc' ? handshake : '') + request.repeat(2000), 'latin1');
  await eventually(() => expect(accepted.get(key)?.destroyed).toBe(true));
  socket.destroy();
});

test('has logged no error, and still answers', async () => {
  expect(errors).toEqual([]);
  for (const name of ['rest', 'ops', 'forwardAuth']) {
    const received = await outcomeOf(name, { sent: head('GET /health/alive', 'Connection: close'), status: 'any' });
    expect(received).toMatch(name === 'forwardAuth' ? /^HTTP\/1.1 403/ : /^HTTP\/1.1 200/);
  }
});
