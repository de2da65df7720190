import { describe, expect, it } from 'vitest';
import { StoreError } from '../../../src/store/contract.ts';
import { policy, role } from '../../support/objects.ts';
import { instance } from '../instance.ts';

const objects = [
  role({ id: 'staff', members: ['maria', 'secret-member'] }),
  policy({ id: 'root-reads', description: 'secret', subjects: ['staff'], actions: ['read', 'GET'] }),
  policy({
    id: 'shop-writes',
    namespace: 'shop',
    flavor: 'exact',
    subjects: ['maria'],
    resources: ['notes'],
    actions: ['write'],
  }),
];
const read = { subject: 'maria', resource: 'notes', action: 'read' };
const write = { ...read, action: 'write' };
const revealing: [string, object?][] = [
  ['POST /v1/explain', read],
  ['GET /v1/permissions?subject=maria'],
  ['GET /v1/subjects?resource=notes&action=read'],
  ['GET /v1/policies'],
];
const inShop = (route: string) => route.replace(' /', ' /namespaces/shop/');

describe('checks', () => {
  it('answer 200 either way, in the namespace of the path', async () => {
    const { call } = await instance({ objects });
    expect(await call('POST /v1/check', write)).toMatchObject({ status: 200, body: { allowed: false } });
    expect((await call(inShop('POST /v1/check'), write)).body).toMatchObject({ allowed: true });
  });

  it('come back from a batch in order, and are each recorded', async () => {
    const { call, decisions } = await instance({ objects });
    const { body } = await call('POST /v1/check/batch', { checks: [write, read, {}] });
    expect(body).toEqual({
      results: [
        { allowed: false, reason: 'no_match' },
        { allowed: true, reason: 'allowed' },
        { allowed: false, reason: 'no_match' },
      ],
    });
    expect(decisions.map(({ action, reason }) => `${action} ${reason}`)).toEqual([
      'write no_match',
      'read allowed',
      ' no_match',
    ]);
    expect((await call('POST /v1/check/batch', { checks: [] })).body).toEqual({ results: [] });
    expect((await call('POST /v1/check/batch', { checks: Array(1000).fill(read) })).body.results).toHaveLength(1000);
  });

  it('say when they were denied for their cost', async () => {
    const { call } = await instance({
      objects: [policy({ flavor: 'regex', resources: ['<.*[a-c]{1000}(\\bx|y)+>'] })],
    });
    const { body } = await call('POST /v1/check/batch', { checks: [{ resource: `${'a'.repeat(8000)}y` }] });
    expect(body.results).toEqual([{ allowed: false, reason: 'too_costly' }]);
  });
});

it('explains an HTTP request through the mapping, and records no decision', async () => {
  const config = { mapping: { resource: '{segments}', routes: [{ path: '/healthz', public: true }] } };
  const { call, decisions } = await instance({ objects, config });
  const explained = async (request: object) => (await call(inShop('POST /v1/explain'), { request })).body;
  expect(await explained({ path: '/a/b?q', principal: 'maria' })).toMatchObject({
    allowed: true,
    check: { namespace: 'shop', resource: 'a:b', action: 'GET' },
  });
  expect(await explained({ path: '/healthz' })).toMatchObject({ allowed: true, reason: 'public' });
  expect(await explained({ path: '//a', principal: 'maria' })).toMatchObject({ allowed: false, reason: 'bad_path' });
  expect(decisions).toEqual([]);
});

it('pages by 100, at most by 500, and follows its own cursors', async () => {
  const { call } = await instance({ objects: Array.from({ length: 600 }, () => policy()) });
  expect((await call('GET /v1/permissions?subject=a')).body.permissions).toHaveLength(100);
  const first = (await call('GET /v1/permissions?subject=a&limit=9999')).body;
  const second = (await call(`GET /v1/permissions?subject=a&limit=9999&cursor=${first.next}`)).body;
  expect([first.permissions.length, second.permissions.length, second.next]).toEqual([500, 100, undefined]);
});

it('answers checks while a large answer is being made', async () => {
  const members = Array.from({ length: 100_000 }, (_, n) => `user:${n}`);
  const { call, engine } = await instance({ objects: [role({ id: 'all', members }), policy({ subjects: ['all'] })] });
  const rolesIn = engine.rolesIn.bind(engine);
  const scanning = new Promise<void>((resolve) => {
    engine.rolesIn = (namespace) => (resolve(), rolesIn(namespace));
  });
  const listing = call('GET /v1/subjects?resource=a&action=b').then(() => 'listing');
  await scanning;
  expect(await Promise.race([listing, call('POST /v1/check', read).then(() => 'check')])).toBe('check');
  await listing;
});

it('turns a scan away when the slow lane has no room', async () => {
  const { call, slowLane } = await instance();
  slowLane.run = async () => undefined;
  expect(await call('GET /v1/policies')).toMatchObject({ status: 503, body: { reason: 'busy' } });
});

it.each<[string, unknown, string]>([
  ['POST /v1/check', { ...read, contxt: {} }, 'did you mean "context"?'],
  ['POST /v1/check/batch', [read], 'expected a mapping'],
  ['POST /v1/check/batch', { checks: [read, { subject: 7 }] }, 'checks[1].subject: expected a string'],
  ['POST /v1/check/batch', { checks: Array(1001).fill({}) }, 'has 1001 checks, the limit is 1000'],
  ['POST /v1/explain', { ...read, request: { path: '/' } }, 'subject: unknown field'],
  ['POST /v1/explain', { request: { path: '/', address: 'home' } }, 'request.address: expected an IP address'],
  ['GET /v1/permissions', undefined, 'subject: is missing'],
  ['GET /v1/permissions?subject=a&subject=b', undefined, 'expected a string, got a list'],
  ['GET /v1/permissions?subject=a&limit=0', undefined, 'limit: expected a whole number above 0'],
  ['GET /v1/permissions?subject=a&cursor=x', undefined, 'cursor: expected the "next"'],
  ['GET /v1/permissions?subject=a&offset=5', undefined, 'offset: unknown field'],
  [`GET /v1/subjects?action=a&resource=${'a'.repeat(8193)}`, undefined, 'the limit is 8192'],
])('refuses bad input %# with a 400', async (route, body, cause) => {
  const { call } = await instance();
  expect(await call(route, body)).toMatchObject({ status: 400, body: { message: expect.stringContaining(cause) } });
});

it.each<[string, object?]>([
  ['POST /v1/check', read],
  ['POST /v1/check/batch', { checks: [read] }],
  ['POST /v1/filter', { subject: 'maria', action: 'read', resources: [] }],
  ...revealing,
])('%s gives no answer before the policies are loaded, or for a namespace that is not held', async (route, body) => {
  const unready = await instance({ objects, store: { unready: () => 'loading' } });
  expect((await unready.call(route, body)).status).toBe(503);
  const narrow = await instance({ objects, store: { holds: (namespace) => namespace === 'default' } });
  expect((await narrow.call(inShop(route), body)).status).toBe(404);
});

describe('who may call', () => {
  /** A token is the names of the namespaces that it may read. */
  const authorize = async ({ token, namespace }: { token: string; namespace: string }) => {
    if (!token.split('.').includes(namespace)) throw new StoreError('forbidden', 'no right');
  };
  const as = (token: string) => ({ authorization: `Bearer ${token}` });

  it('leaves checks open', async () => {
    const { call } = await instance({ objects, store: { authorize } });
    expect((await call('POST /v1/check', read)).status).toBe(200);
    expect((await call('POST /v1/check/batch', { checks: [read] })).status).toBe(200);
  });

  it.each(revealing)(
    '%s needs a right in the namespace, and one in the root for more than ids',
    async (route, body) => {
      const { call } = await instance({ objects, store: { authorize } });
      expect((await call(inShop(route), body)).status).toBe(401);
      expect((await call(inShop(route), body, as('blog'))).status).toBe(403);
      expect((await call(route, body, as('shop'))).status).toBe(403);
      const tenants = JSON.stringify((await call(inShop(route), body, as('shop'))).body);
      expect(tenants).toContain('{"id":"root-reads"}');
      expect(tenants).not.toContain('secret');
      expect(JSON.stringify((await call(inShop(route), body, as('shop.default'))).body)).toContain('secret');
    },
  );

  it.each([{ destination: 'spiffe://c/ns/shop/sa/a' }, { extensions: { namespace: 'shop' } }])(
    'does not let a request with %j lead into another namespace',
    async (leading) => {
      const { call } = await instance({ objects, store: { authorize } });
      const body = { request: { path: '/', principal: 'maria', ...leading } };
      expect((await call('POST /v1/explain', body, as('default'))).status).toBe(403);
      expect((await call('POST /namespaces/blog/v1/explain', body, as('blog'))).body.check.namespace).toBe('blog');
      expect((await call('POST /v1/explain', body, as('default.shop'))).body.check.namespace).toBe('shop');
    },
  );
});

it('describes every route in the OpenAPI document', async () => {
  const { paths } = (await (await instance()).call('GET /openapi.json')).body;
  const own = ['check', 'check/batch', 'filter', 'explain', 'permissions', 'subjects', 'policies'].map(
    (name) => `/v1/${name}`,
  );
  expect(Object.keys(paths)).toEqual(expect.arrayContaining(own));
  expect(paths['/v1/explain'].post.security).toEqual([{ bearer: [] }]);
});

describe('among thousands of mistakes', () => {
  const fields = Object.fromEntries(Array.from({ length: 5000 }, (_, n) => [`k${n}`, 0]));

  it.each([
    ['POST /v1/check/batch', { checks: [], ...fields }, 'has 5001 fields, the limit is 100'],
    ['POST /v1/explain', { request: { path: '/' }, ...fields }, 'has 5001 fields, the limit is 100'],
    ['POST /v1/explain', { request: fields }, 'request: has 5000 fields, the limit is 100'],
    ['POST /v1/explain', { request: { path: '/', headers: fields } }, 'request.headers.k0: expected a string'],
    ['POST /v1/explain', { request: { path: '/', headers: ['a'] } }, 'request.headers: expected a mapping'],
    [`GET /v1/policies?${new URLSearchParams(fields as any)}`, undefined, 'has 5000 fields, the limit is 100'],
  ])('only one is worded: case %#', async (route, sent, message) => {
    const { call } = await instance();
    const { status, body } = await call(route, sent);
    expect([status, body.details.length]).toEqual([400, 1]);
    expect(body.message).toContain(message);
  });
});

describe('a question with a pattern for a value', () => {
  it.each<[string, object | undefined, string]>([
    ['GET /v1/subjects?resource=/admin/**&action=GET', undefined, 'the resource "/admin/**"'],
    ['GET /v1/subjects?resource=/a&action={PUT,POST}', undefined, 'the action "{PUT,POST}"'],
    ['GET /v1/permissions?subject=users:<.%2B>', undefined, 'the subject "users:<.+>"'],
    ['GET /v1/permissions?subject=a&group=b&group=group:*', undefined, 'the group "group:*"'],
    ['POST /v1/explain', { ...read, subject: '**' }, 'the subject "**"'],
    ['POST /v1/explain', { request: { path: '/orders/{id}' } }, 'the path "/orders/{id}"'],
  ])('gets a warning from %s', async (route, sent, value) => {
    const { call } = await instance({ objects });
    const { status, body, warnings } = await call(route, sent);
    expect([status, body.warnings]).toEqual([200, [expect.stringContaining(`${value} is taken literally`)]]);
    expect(warnings).toEqual([`299 - ${JSON.stringify(body.warnings[0])}`]);
  });

  it.each<[string, object?]>([
    ...revealing,
    ['POST /v1/explain', { ...read, subject: 'Ann <ann+x@a.example>', resource: '/items[0]' }],
    ['POST /v1/explain', { request: { path: '/search?q=*', principal: 'maria' } }],
  ])('is not seen in %s %j', async (route, sent) => {
    const { call } = await instance({ objects });
    const { status, body, warnings } = await call(route, sent);
    expect([status, body.warnings, warnings]).toEqual([200, undefined, []]);
  });
});
