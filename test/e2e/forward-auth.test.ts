import { createHash, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Server } from '../support/ketogate.ts';
import { policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { lineWith, Parts } from './envoy/serving.ts';
import type { Envoy, RequestOptions } from './parts/envoy.ts';
import { startOpenIdProvider, type OpenIdProvider } from './parts/openid.ts';
import { proxies, startProxy } from './parts/proxies.ts';

// One table of cases, through every proxy and through gRPC.

const allow = (spec: Parameters<typeof policy>[0]) =>
  policy({ flavor: 'path', subjects: ['user:maria'], actions: ['GET'], ...spec });
const objects = [
  allow({ resources: ['/orders/**', '/café'] }),
  allow({ resources: ['/carts'], actions: ['POST'] }),
  allow({ resources: ['/healthz'], public: true, subjects: [] }),
  allow({ resources: ['/office'], when: 'cidr("127.0.0.3/32").containsIP(request.address)' }),
  allow({ resources: ['/hosted'], targets: { hosts: ['shop.example'] } }),
  allow({
    resources: ['/orders/**'],
    effect: 'deny',
    when: '"x-debug" in request.headers || "debug" in request.query',
  }),
  allow({ resources: ['/orders/export'], effect: 'deny' }),
];

const forgedDialects = {
  'x-original-url': 'http://shop.example/orders/1',
  'x-original-method': 'GET',
  'x-forwarded-uri': '/orders/1',
  'x-forwarded-method': 'GET',
  'x-forwarded-host': 'shop.example',
};
const forgedForBackend = { 'x-ketogate-subject': 'user:root', 'x-user-email': 'root@shop.example' };
const forgedIdentities = {
  'x-user': 'maria',
  'x-forwarded-client-cert':
    'By=spiffe://cluster.local/ns/default/sa/waypoint;URI=spiffe://cluster.local/ns/shop/sa/web',
};

interface Case extends RequestOptions {
  /** Whose token it carries; by default maria's. */
  account?: string | null;
  inCookie?: boolean;
  isOpaque?: boolean;
}

const apiKey = randomUUID();
const keys = [{ name: 'acme', sha256: createHash('sha256').update(apiKey).digest('hex') }];
const keyFile = join(scratchFolder({ 'keys.json': { keys } }), 'keys.json');

const longEmail = `${'a'.repeat(4500)}@shop.example`;
const maria = ['user:maria', 'maria@shop.example'];

/** A denial's statuses, or the subject and the email that the backend gets. */
const cases: [string, string, Case, number[] | string[]][] = [
  ['an allowed request', '/orders/1?page=2', {}, maria],
  ['a body', '/carts', { method: 'POST', body: 'x'.repeat(2000) }, maria],
  ['an encoded path', '/caf%C3%A9', {}, maria],
  ['a token in a cookie', '/orders/1', { inCookie: true }, maria],
  ['an opaque token', '/orders/1', { isOpaque: true }, maria],
  ["another user's opaque token", '/orders/1', { account: 'ken', isOpaque: true }, [403]],
  ['a bad opaque token', '/healthz', { account: null, headers: { authorization: 'Bearer junk' } }, [401]],
  [
    'an API key',
    '/healthz',
    { account: null, headers: { ...forgedForBackend, 'x-api-key': apiKey } },
    ['key:acme', ''],
  ],
  ['an API key without the right', '/orders/1', { account: null, headers: { 'x-api-key': apiKey } }, [403]],
  ['a wrong API key', '/healthz', { account: null, headers: { 'x-api-key': 'wrong' } }, [401]],
  ['an API key beside a token', '/orders/1', { headers: { 'x-api-key': apiKey } }, maria],
  ['another method', '/orders/1', { method: 'DELETE' }, [403]],
  ['another path', '/admin', {}, [403]],
  ['another user', '/orders/1', { account: 'ken' }, [403]],
  ['no token', '/orders/1', { account: null }, [401]],
  ['a bad token', '/healthz', { account: null, headers: { authorization: 'Bearer a.b.c' } }, [401]],
  ['a denied path', '/orders/%65xport/', {}, [403]],
  ['a denied header', '/orders/1', { headers: { 'x-debug': '1' } }, [403]],
  ['a denied query', '/orders/1?d%65bug', {}, [403]],
  ['dot segments', '/orders/../admin', {}, [400, 403]],
  ['encoded dot segments', '/orders/%2e%2e/admin', {}, [400, 403]],
  ['a double slash', '/orders//export', {}, [400, 403]],
  ['an encoded slash', '/orders/1%2f..%2fexport', {}, [400, 403]],
  ['a path parameter', '/orders/export;a', {}, [400, 403]],
  ['the right host', '/hosted', { headers: { host: 'Shop.Example:8000' } }, maria],
  ['a forged host', '/hosted', { headers: { ...forgedDialects, host: 'blog.example' } }, [403]],
  ['the right address', '/office', { from: '127.0.0.3' }, maria],
  ['a forged address', '/office', { headers: { 'x-forwarded-for': '127.0.0.3' } }, [403]],
  ['a forged path', '/admin', { headers: forgedDialects }, [403]],
  ['a forged method', '/orders/1', { method: 'DELETE', headers: forgedDialects }, [403]],
  ['a forged identity', '/orders/1', { account: null, headers: forgedIdentities }, [401]],
  ['a forged subject', '/orders/1', { headers: forgedForBackend }, maria],
  ['a forged claim that the token lacks', '/healthz', { account: 'ken', headers: forgedForBackend }, ['user:ken', '']],
  ['a forged subject on a public path', '/healthz', { account: null, headers: forgedForBackend }, ['', '']],
  [
    'our headers named in Connection',
    '/orders/1',
    { headers: { connection: 'X-Ketogate-Subject, x-user-email' } },
    maria,
  ],
  ['a token of 15 KB', '/healthz', { account: 'padded' }, ['user:padded', '']],
  ['a claim header of 4.5 KB', '/healthz', { account: 'long' }, ['user:long', longEmail]],
  ['a query in place of the path', 'http://shop.example?/healthz?&do=delete', { account: null }, [400, 401, 404]],
];

const denials = {
  cors: { origins: ['https://*.shop.example'], credentials: true },
  responses: [
    {
      match: { reasons: ['no_identity'], accepts: 'text/html', hosts: ['www.shop.example'] },
      redirect: 'https://login.example/start?rd={url}',
    },
    { match: { paths: ['/internal/**'] }, status: 404 },
    { match: { paths: ['/unlisted'] }, status: 499 },
    {
      match: { paths: ['/problem'] },
      headers: { 'content-type': 'application/problem+json' },
      json: { title: '拒否 🚫 {reason}' },
    },
  ],
};
const page = { host: 'www.shop.example', accept: 'text/html' };
const origin = 'https://app.shop.example';
const cors = {
  'access-control-allow-origin': origin,
  'access-control-allow-credentials': 'true',
  'access-control-expose-headers': 'x-ketogate-decision-id, www-authenticate',
  vary: 'Origin',
};
const toLogin = { location: 'https://login.example/start?rd=http%3A%2F%2Fwww.shop.example%2Forders%2F1%3Fa%3D1' };
const problem = {
  status: 403,
  headers: { 'content-type': 'application/problem+json' },
  body: '{"title":"拒否 🚫 no_match"}\n',
};

/** What the client gets under `denials`, and what it gets from nginx's example where that differs. */
const denialCases: [string, string, Case, object, object?][] = [
  [
    'a 401 for a listed origin',
    '/orders/1',
    { account: null, headers: { origin } },
    { status: 401, headers: { ...cors, 'www-authenticate': 'Bearer' } },
  ],
  ['a 403 for a listed origin', '/admin', { headers: { origin } }, { status: 403, headers: cors }],
  [
    'another origin',
    '/admin',
    { headers: { origin: 'https://blog.example' } },
    { status: 403, headers: expect.not.objectContaining({ 'access-control-allow-origin': expect.anything() }) },
  ],
  ['a page without a token', '/orders/1?a=1', { account: null, headers: page }, { status: 302, headers: toLogin }],
  ['a form without a token', '/orders/1', { account: null, method: 'POST', headers: page }, { status: 401 }],
  ['a hidden path', '/internal/a.html', {}, { status: 404, headers: { 'content-type': 'application/json' } }],
  ['a status without a name', '/unlisted', {}, { status: 499 }, { status: 403 }],
  ['a body of its own', '/problem', {}, problem, { status: 403 }],
];

const parts = new Parts();
let provider: OpenIdProvider;

beforeAll(async () => {
  provider = parts.keep(
    await startOpenIdProvider({
      maria: { email: maria[1] },
      ken: {},
      padded: { padding: 'a'.repeat(11_000) },
      long: { email: longEmail },
    }),
  );
});

afterAll(() => parts.stop());

describe.each([...(Object.keys(proxies) as (keyof typeof proxies)[]), 'gRPC' as const])('through %s', (name) => {
  let server: Server;
  let proxy: Pick<Envoy, 'request'>;

  async function start(more: object = {}) {
    const tokenFrom = [{ header: 'authorization' }, { cookie: 'session' }];
    const jwt = { ...provider.source, tokenFrom, challenge: true, headers: { 'x-user-email': 'email' } };
    const introspection = { ...provider.introspection, headers: jwt.headers };
    const identity = [
      { jwt },
      { introspection },
      { apiKey: { file: keyFile } },
      { header: { name: 'x-user' } },
      'waypoint',
      'principal',
    ].filter((source) => name !== 'gRPC' || source !== 'waypoint');
    const mapping = { identity, trustedProxies: ['127.0.0.1/32'], trustedHops: 1 };
    const forwardAuth = name === 'gRPC' ? undefined : { port: 0, dialect: proxies[name].dialect };
    const server = await parts.server(objects, { mapping, forwardAuth, denials, ...more });
    const proxy =
      name === 'gRPC'
        ? await parts.envoy({ grpc: server.grpc, destination: null })
        : parts.keep(await startProxy(name, server.forwardAuth!));
    return { server, proxy };
  }

  beforeAll(async () => void ({ server, proxy } = await start()));

  const passedOn = (headers: Record<string, string> | undefined) =>
    headers && Object.keys(forgedForBackend).map((header) => headers[header] ?? '');

  async function send(path: string, { account = 'maria', inCookie, isOpaque, ...options }: Case) {
    const token = account && (await (isOpaque ? provider.opaqueTokenFor(account) : provider.tokenFor(account)));
    const credentials =
      token && (inCookie ? { cookie: `theme=dark; session=${token}` } : { authorization: `Bearer ${token}` });
    return proxy.request(path, { from: '127.0.0.2', ...options, headers: { ...credentials, ...options.headers } });
  }

  it.each(denialCases)(
    'denies %s as configured, with the id of its log line',
    async (...[, path, sent, expected, inNginx]) => {
      const reply = await send(path, sent);
      expect(reply).toMatchObject({ backend: undefined, ...((name === 'nginx' && inNginx) || expected) });
      await lineWith(server.logs, { id: reply.headers['x-ketogate-decision-id'] ?? 'none', allowed: false });
    },
  );

  it.each(cases)('%s', async (_, path, sent, expected) => {
    const { status, headers, backend } = await send(path, sent);
    if (typeof expected[0] === 'string') expect([status, passedOn(backend?.headers)]).toEqual([200, expected]);
    else expect([status, backend]).toEqual([expect.toBeOneOf(expected), undefined]);
    expect(JSON.stringify(backend ?? {})).not.toContain(apiKey);
    if (status === 401) expect(headers['www-authenticate']).toMatch(/^Bearer/);
  });

  it.each(['X_Ketogate_Subject', 'x-ketogate_subject', 'X.Ketogate.Subject', 'X_User_Email'])(
    'keeps %s from the backend',
    async (header) => {
      const { status, body, backend } = await proxy.request('/healthz', { headers: { [header]: 'forged' } });
      // nginx drops such a name by itself.
      if (name === 'nginx') expect([status, body.includes('forged')]).toEqual([200, false]);
      else expect([backend, JSON.parse(body).error.reason]).toEqual([undefined, 'bad_request']);
    },
  );

  it('logs and counts its decisions', async () => {
    const entryPoint = name === 'gRPC' ? 'envoy' : 'forward_auth';
    await lineWith(server.logs, {
      entryPoint,
      subject: 'user:ken',
      resource: '/orders/1',
      action: 'GET',
      reason: 'no_match',
    });
    const metrics = await (await fetch(`${server.rest}/metrics`)).text();
    expect(metrics).toMatch(new RegExp(`decisions_total{entry_point="${entryPoint}",reason="allowed"} [1-9]`));
  });

  it('lets a denial through in dry-run, vouches for nothing, and refuses all once ketogate is gone', async () => {
    const trial = await start({ dryRun: true });
    const headers = { ...forgedForBackend, authorization: `Bearer ${await provider.tokenFor('maria')}` };
    expect(passedOn((await trial.proxy.request('/admin', { headers })).backend?.headers)).toEqual(['', '']);
    if (name === 'gRPC') {
      const { status, body } = await trial.proxy.request('/admin', { headers: { x_ketogate_subject: 'forged' } });
      expect([status, body.includes('forged')]).toEqual([200, false]);
    }
    await trial.server.stop();
    expect((await trial.proxy.request('/healthz')).backend).toBeUndefined();
  });
});
