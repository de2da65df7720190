import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import type { ForwardAuthConfig } from '../../src/forward-auth/dialects.ts';
import { createForwardAuthServer, listenForProxies } from '../../src/forward-auth/server.ts';
import { forwardAuth } from '../../src/forward-auth/transport.ts';
import { Authorizer } from '../../src/request/authorizer.ts';
import { assemblyWith } from '../request/decided.ts';
import { policy } from '../support/objects.ts';
import { eventually } from '../support/wait.ts';

/** Sends header lines as they are, one byte for each character, and gives the status and the subject or the reason. */
async function asking(
  config: Partial<ForwardAuthConfig>,
  mapping: any = { identity: ['anonymous'] },
  when?: string,
  ...others: ReturnType<typeof policy>[]
) {
  const { pipeline } = assemblyWith([policy({ resources: ['/', '/open', '/é'], when }), ...others], mapping);
  const settings = { host: '127.0.0.1', port: 0, dialect: 'envoy', trustIdentityHeader: false, ...config } as const;
  const authorizer = new Authorizer(forwardAuth(settings, mapping.namespaces), {
    pipeline,
    dryRun: false,
    recordDecision: () => undefined,
    log: console,
  });
  const listener = await listenForProxies(createForwardAuthServer(authorizer), settings);
  onTestFinished(() => listener.close());
  const port = Number(listener.address.split(':')[1]);
  const ask = async (...lines: string[]) => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.write(
      ['GET /open HTTP/1.1', 'host: shop.example', 'connection: close', ...lines, '', ''].join('\r\n'),
      'latin1',
    );
    const answer = await text(socket);
    return `${answer.slice(9, 12)} ${/(?:subject: |"reason":")([^\r"]*)/.exec(answer)?.[1]}`;
  };
  return Object.assign(ask, { port });
}

const dialectLines = {
  nginx: ['x-original-url: https://shop.example/open', 'x-original-method: GET'],
  forwarded: [
    'x-forwarded-uri: /open',
    'x-forwarded-method: GET',
    'x-forwarded-host: shop.example',
    'x-forwarded-proto: https',
  ],
};

it.each(['nginx', 'forwarded'] as const)(
  'answers 400 to a missing or repeated header of the %s dialect',
  async (dialect) => {
    const ask = await asking(
      { dialect },
      undefined,
      'request.scheme == "https" && request.headers[":authority"] == "shop.example"',
    );
    const lines = dialectLines[dialect];
    expect(await ask(...lines)).toBe('200 anonymous');
    expect(await ask(...dialectLines[dialect === 'nginx' ? 'forwarded' : 'nginx'])).toBe('400 bad_request');
    for (const line of lines) {
      expect(await ask(...lines, line)).toBe('400 bad_request');
      expect(await ask(...lines.filter((other) => other !== line))).toBe('400 bad_request');
    }
  },
);

it("takes nginx's path beside Host, reads it as UTF-8, and denies a bad one with a status that nginx passes on", async () => {
  const ask = await asking({ dialect: 'nginx' }, undefined, 'request.host == "shop.example"');
  const askFor = (url: string) => ask(`x-original-url: ${url}`, 'x-original-method: GET');
  expect(await askFor('/\xc3\xa9')).toBe('200 anonymous');
  for (const url of ['/\xe9', '/a/../open', 'open', 'http://shop.example'])
    expect(await askFor(url)).toBe('403 bad_path');
});

it.each([
  'http://shop.example?/open',
  'http://shop.example?a/open?b',
  'http://shop.example#/open',
  'http://a?b',
  '?/open',
])("refuses nginx's %s, where a client chose what looks like the path", async (url) => {
  const ask = await asking({ dialect: 'nginx' });
  expect(await ask(`x-original-url: ${url}`, 'x-original-method: GET')).toBe('403 bad_path');
});

it.each([
  ['blog.example', '*', 'x-forwarded-host: shop.example', '403 bad_request'],
  ['blog.example', '*', 'x-forwarded-host: blog.example, shop.example', '403 bad_request'],
  ['blog.example', '*', 'x-forwarded-host: Blog.Example:443', '200 anonymous'],
  // The call's own Host is shop.example.
  ['blog.example', '{shop,blog}.example', 'x-other: 1', '403 bad_request'],
  ['shop.example:8000', '{shop,blog}.example', 'x-other: 1', '200 anonymous'],
  ['blog.example', 'blog.example', 'x-other: 1', '200 anonymous'],
])("answers nginx's call for %s, with namespaces for %s and %s: %s", async (host, listed, line, expected) => {
  const mapping = { identity: ['anonymous'], namespaces: [{ host: listed, namespace: 'default' }] };
  const ask = await asking({ dialect: 'nginx' }, mapping);
  expect(await ask(`x-original-url: http://${host}/open`, 'x-original-method: GET', line)).toBe(expected);
});

it.each(['content-length', 'transfer-encoding', 'connection', 'keep-alive', 'te', 'trailer'])(
  "cannot judge %s, which is the proxy's own",
  async (name) => {
    const present = `"${name}" in request.headers`;
    for (const when of [present, `!(${present})`, `request.headers["${name}"] == "0"`]) {
      expect(await (await asking({}, undefined, when))('content-length: 0')).toBe('403 no_match');
      const deny = policy({ effect: 'deny', when });
      expect(await (await asking({}, undefined, undefined, deny))('content-length: 0')).toBe('403 explicit_deny');
    }
  },
);

it('leaves those headers out of a walk over all headers', async () => {
  const ask = await asking({}, undefined, 'request.headers.all(name, request.headers[name] != "bad")');
  expect([await ask('content-length: 0'), await ask('x-a: bad')]).toEqual(['200 anonymous', '403 no_match']);
});

it("reads upgrade as websocket where there is a WebSocket's key", async () => {
  const when = '"upgrade" in request.headers && request.headers["upgrade"] == "websocket"';
  const ask = await asking({}, undefined, undefined, policy({ effect: 'deny', when }));
  for (const upgrade of [[], ['upgrade: WebSocket'], ['upgrade: h2c, websocket']])
    expect(await ask('sec-websocket-key: a', ...upgrade)).toBe('403 explicit_deny');
  expect([await ask(), await ask('upgrade: h2c')]).toEqual(['200 anonymous', '200 anonymous']);
});

it.each(['content-length: 50', 'transfer-encoding: chunked'])(
  'answers a call with %s and no body, and then closes, so that no second call can hang',
  async (line) => {
    const socket = connect((await asking({})).port, '127.0.0.1');
    socket.write(`POST /open HTTP/1.1\r\nhost: a\r\n${line}\r\n\r\n`);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*\r\nconnection: close\r\n/s);
  },
);

it.each(['content-length: 0', 'connection: upgrade\r\nupgrade: websocket', 'expect: 100-continue'])(
  'answers a second call after one with %j',
  async (line) => {
    const socket = connect((await asking({})).port, '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    let received = '';
    socket.on('data', (bytes) => (received += bytes));
    for (const count of [1, 2]) {
      socket.write(`POST /open HTTP/1.1\r\nhost: a\r\n${line}\r\n\r\n`);
      await eventually(() => expect(received.match(/HTTP\/1.1 200/g)).toHaveLength(count));
    }
  },
);

it('believes an identity header only with trustIdentityHeader', async () => {
  const mapping = { identity: [{ header: { name: 'x-user' } }, 'principal'], trustedProxies: ['127.0.0.0/8'] };
  expect(await (await asking({}, mapping))('x-user: maria')).toBe('403 no_identity');
  expect(await (await asking({ trustIdentityHeader: true }, mapping))('x-user: maria')).toBe('200 user:maria');
});

it("does not take the proxy's address for the client's", async () => {
  const ask = await asking({}, undefined, 'request.address != ""');
  expect(await ask('x-forwarded-for: 192.0.2.1')).toBe('403 no_match');
});

it('sees a header behind thousands of others', async () => {
  const ask = await asking({}, undefined, '!("x-debug" in request.headers)');
  const padding = Array.from({ length: 3000 }, (_, n) => `h${n}: 1`);
  expect([await ask(...padding), await ask(...padding, 'x-debug: 1')]).toEqual(['200 anonymous', '403 no_match']);
});
