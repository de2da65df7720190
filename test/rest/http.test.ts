import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startServer, type Server } from '../support/ketogate.ts';
import { eventually } from '../support/wait.ts';
import { keto } from './instance.ts';

const allowed = `${keto}/glob/allowed`;
const head = (route: string, ...headers: string[]) =>
  [`${route} HTTP/1.1`, 'Host: localhost', ...headers, '', ''].join('\r\n');

/** A connection on which a test writes HTTP itself. */
function open({ rest }: Server, sent: string) {
  const socket = connect(Number(new URL(rest).port), '127.0.0.1');
  const connection = {
    socket,
    received: '',
    closed: new Promise((resolve) => socket.on('close', resolve)),
    receives: (text: string) => eventually(() => expect(connection.received).toContain(text)),
  };
  socket.on('data', (bytes) => (connection.received += bytes)).on('error', () => undefined);
  socket.write(sent);
  return connection;
}

describe('a running server', () => {
  let server: Server;
  beforeAll(async () => void (server = await startServer({ config: { serve: { admin: { token: 'secret' } } } })));
  afterAll(() => server.stop());
  const check = () => fetch(server.rest + allowed, { method: 'POST', body: '{}' }).then((answer) => answer.json());

  test.each([
    [head(`POST ${allowed}`, 'Content-Length: 9999999999'), 'the body has 9999999999 bytes, the limit is 1048576'],
    [head(`PUT ${keto}/glob/roles`, 'Content-Length: 8000000'), '401 Unauthorized'],
    [
      `${head(`POST ${allowed}`, 'Transfer-Encoding: chunked')}200000\r\n${' '.repeat(2 ** 20 + 1)}`,
      'more than 1048576',
    ],
    [head(`GET /${'a'.repeat(2 ** 17)}`), 'more than 131072 bytes'],
    ['\x16\x03\x01 hello\r\n\r\n', 'is not HTTP/1.1'],
  ])('refuses without waiting for the rest: %#', async (sent, refusal) => {
    const connection = open(server, sent);
    await connection.receives(refusal);
    connection.socket.destroy();
  });

  test('gets its refusal through to a caller who is still sending', async () => {
    const answer = await fetch(server.rest + allowed, { method: 'POST', body: Buffer.alloc(20 * 2 ** 20) });
    expect(await answer.json()).toMatchObject({ code: 413 });
  });

  test('puts together a body that comes byte by byte', async () => {
    const sent = JSON.stringify({ id: 'é'.repeat(300) });
    const chunks = [...Buffer.from(sent)].map((byte) => `1\r\n${String.fromCharCode(byte)}\r\n`).join('');
    const headers = ['Authorization: Bearer secret', 'Transfer-Encoding: chunked'];
    const connection = open(server, head(`PUT ${keto}/glob/roles`, ...headers));
    connection.socket.write(`${chunks}0\r\n\r\n`, 'latin1');
    await connection.receives(sent.slice(0, -1));
    connection.socket.destroy();
  });

  test('does not act on a body that was cut off, though it is JSON so far', async () => {
    const headers = { authorization: 'Bearer secret' };
    const sent = head(`PUT ${keto}/glob/roles`, `Authorization: ${headers.authorization}`, 'Content-Length: 99');
    const connection = open(server, `${sent}{"id":"cut"}`);
    connection.socket.end();
    await connection.closed;
    expect(connection.received).toContain('cut off');
    expect((await fetch(`${server.rest}${keto}/glob/roles/cut`, { headers })).status).toBe(404);
  });

  test('turns away more large bodies than it has room for, answers checks meanwhile, and recovers', async () => {
    const nearlyAll = head(`POST ${allowed}`, 'Content-Length: 1000000') + ' '.repeat(999_998);
    const connections = Array.from({ length: 48 }, () => open(server, nearlyAll));
    await eventually(() => expect(connections.map(({ received }) => received).join()).toContain('"reason":"busy"'));
    expect(await check()).toEqual({ allowed: false });
    for (const { socket } of connections) socket.destroy();
    const body = '{}'.padEnd(1_000_000);
    await eventually(async () =>
      expect((await fetch(server.rest + allowed, { method: 'POST', body })).status).toBe(403),
    );
  });
});

describe('on SIGTERM', () => {
  test('a request that is under way is answered', async () => {
    const server = await startServer();
    const connection = open(server, head(`POST ${allowed}`, 'Content-Length: 2', 'Expect: 100-continue'));
    await connection.receives('100 Continue');
    const stopped = server.stop();
    await eventually(() => expect(fetch(`${server.rest}/health/alive`)).rejects.toThrow());
    connection.socket.write('{}');
    await connection.receives('{"allowed":false}');
    expect((await stopped).code).toBe(0);
  });

  test('busy connections are told to close, and none is cut', async () => {
    const server = await startServer();
    let answers = 0;
    const callUntilToldToClose = async () => {
      const agent = new Agent({ keepAlive: true });
      for (;;) {
        const [answer] = await once(request(server.rest + allowed, { method: 'POST', agent }).end('{}'), 'response');
        await once(answer.resume(), 'end');
        answers++;
        if (answer.headers.connection === 'close') return answer.statusCode;
      }
    };
    const callers = Promise.all(Array.from({ length: 8 }, callUntilToldToClose));
    await eventually(() => expect(answers).toBeGreaterThan(100));
    const stopped = server.stop();
    expect(await callers).toEqual(Array(8).fill(403));
    expect((await stopped).code).toBe(0);
  });
});
