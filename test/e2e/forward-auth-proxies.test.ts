import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { signingKey, startIssuer } from '../support/issuer.ts';
import type { Server } from '../support/ketogate.ts';
import { policy } from '../support/objects.ts';
import { lineWith, Parts } from './envoy/serving.ts';
import { proxies, startProxy } from './parts/proxies.ts';

// Where a proxy's call differs from its client's request, and what goes wrong in one proxy only.

type Proxy = Awaited<ReturnType<typeof startProxy>>;

const parts = new Parts();
afterAll(() => parts.stop());

/** Writes a request as it is, and gives the connection with the start of its answer. */
async function send({ port }: Proxy, line: string, ...headers: string[]) {
  const socket = connect(port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write([`${line} HTTP/1.1`, ...headers, '', ''].join('\r\n'));
  const answer = String(await once(socket, 'data'));
  return { socket, answer, status: Number(answer.slice(9, 12)) };
}

describe.each(Object.keys(proxies) as (keyof typeof proxies)[])('through %s', (name) => {
  let proxy: Proxy;

  beforeAll(async () => {
    const objects = [
      policy({ resources: ['/chat', '/pages', '/whole'] }),
      policy({ resources: ['/small'], when: 'int(request.headers["content-length"]) < 10' }),
      policy({ resources: ['/bodiless'], when: '!("content-length" in request.headers)' }),
      policy({ resources: ['/whole'], effect: 'deny', when: '"transfer-encoding" in request.headers' }),
      policy({
        resources: ['/pages'],
        effect: 'deny',
        when: '"upgrade" in request.headers && request.headers["upgrade"] == "websocket"',
      }),
    ];
    const forwardAuth = { port: 0, dialect: proxies[name].dialect };
    const server = await parts.server(objects, { forwardAuth, mapping: { identity: [{ anonymous: 'guest' }] } });
    proxy = parts.keep(await startProxy(name, server.forwardAuth!));
  });

  const key = 'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==';
  const openWebSocket = (path: string, connection = 'Upgrade', upgrade = 'websocket') =>
    send(proxy, `GET ${path}`, 'Host: a', `Connection: ${connection}`, `Upgrade: ${upgrade}`, key);

  it.each(['Upgrade', 'keep-alive, Upgrade, X-Ketogate-Subject'])(
    'passes a WebSocket and its subject, with Connection: %s',
    async (connection) => {
      const { socket, answer } = await openWebSocket('/chat', connection);
      expect(answer).toMatch(/^HTTP\/1.1 101 .*x-echo: guest\r\n/is);
      socket.write('hello');
      expect(String(await once(socket, 'data'))).toBe('hello');
    },
  );

  it.each(['websocket', 'WebSocket'])('holds a deny on WebSockets for Upgrade: %s', async (upgrade) => {
    expect((await openWebSocket('/pages', 'Upgrade', upgrade)).status).toBe(403);
    expect((await proxy.request('/pages')).status).toBe(200);
  });

  it("does not take its call's length for the request's", async () => {
    const post = async (path: string, headers = {}) =>
      (await proxy.request(path, { method: 'POST', body: 'x'.repeat(50), headers })).status;
    expect(await post('/chat')).toBe(200);
    expect([await post('/small'), await post('/bodiless')]).toEqual([403, 403]);
    expect(await post('/whole', { 'transfer-encoding': 'chunked' })).toBe(403);
  });
});

describe('nginx', () => {
  let server: Server;
  const start = async (edit?: (example: string) => string) =>
    parts.keep(await startProxy('nginx', server.forwardAuth!, edit));

  beforeAll(async () => {
    const namespaces = ['shop', 'blog'].map((namespace) => ({ host: `${namespace}.test`, namespace }));
    const routes = [
      { path: '/healthz', public: true },
      { path: '/**', public: true, namespaces: ['blog'] },
    ];
    server = await parts.server([], { forwardAuth: { port: 0, dialect: 'nginx' }, mapping: { namespaces, routes } });
  });

  const queryAsPath = ['POST http://shop.test?/healthz?&do=delete', 'Host: shop.test'] as const;
  const twoHosts = ['GET http://shop.test/admin', 'Host: blog.test'] as const;

  it('takes a query without a path for a request for /', async () => {
    const proxy = await start();
    expect((await send(proxy, ...queryAsPath)).status).toBe(403);
    await lineWith(server.logs, { namespace: 'shop', resource: '/', action: 'POST' });
    expect((await send(proxy, 'GET http://blog.test?page=2', 'Host: blog.test')).status).toBe(200);
  });

  it('refuses such a query where $request_uri is written as it is', async () => {
    const proxy = await start((example) => example.replace('$host$original_uri', () => '$host$request_uri'));
    expect((await send(proxy, ...queryAsPath)).status).toBe(403);
    expect((await send(proxy, 'GET /admin', 'Host: blog.test?')).status).toBe(403);
    expect((await send(proxy, 'GET /healthz', 'Host: shop.test')).status).toBe(200);
  });

  it('asks about the host that it routes by', async () => {
    const proxy = await start();
    expect((await send(proxy, ...twoHosts)).status).toBe(403);
    expect((await send(proxy, 'GET /admin', 'Host: blog.test', 'X-Forwarded-Host: cdn.test')).status).toBe(200);
  });

  it.each(['X-Forwarded-Host', 'Host'])(
    "refuses ingress-nginx's $http_host where %s shows the other",
    async (header) => {
      const proxy = await start((example) =>
        example.replace('$host$original_uri', () => '$http_host$request_uri').replace('X-Forwarded-Host', header),
      );
      expect((await send(proxy, ...twoHosts)).status).toBe(403);
      expect((await send(proxy, 'GET /admin', 'Host: blog.test:8000')).status).toBe(200);
    },
  );

  it('refuses a look-alike of our header under underscores_in_headers', async () => {
    const proxy = await start((example) => example.replace('http {', 'http { underscores_in_headers on;'));
    expect((await send(proxy, 'GET /healthz', 'Host: shop.test', 'X_Ketogate_Subject: user:admin')).status).toBe(403);
  });
});

describe('Envoy under failure_mode_allow', () => {
  let proxy: Proxy;

  beforeAll(async () => {
    const issuer = await startIssuer();
    await issuer.stop();
    const config = { forwardAuth: { port: 0, dialect: 'envoy' }, mapping: { identity: [{ jwt: issuer.source }] } };
    const server = await parts.server([], config);
    const failOpen = (example: string) => example.replace('failure_mode_allow: false', 'failure_mode_allow: true');
    proxy = parts.keep(await startProxy('envoy', server.forwardAuth!, failOpen));
  });

  it('keeps a forged token out while the key server is down', async () => {
    const token = await (await signingKey('forged')).sign();
    const { status, body } = await proxy.request('/admin', { headers: { authorization: `Bearer ${token}` } });
    expect([status, JSON.parse(body).error?.reason]).toEqual([403, 'not_ready']);
  });
});
