import { describe, expect, it } from 'vitest';
import { mappingSchema } from '../../../src/config/mapping.ts';
import { runNow } from '../../../src/pacing/steps.ts';
import type { PolicySpec } from '../../../src/policy/model.ts';
import { assemble } from '../../../src/request/assembly.ts';
import { requestOf } from '../../../src/request/described-request.ts';
import { policy } from '../../support/objects.ts';
import { assemblyWith, reasonsUnder } from '../decided.ts';
import { checkOf, field, map, mapperOf, web } from '../mapped.ts';
import { call, listen, message, read, refusedMessages, type Sent } from './messages.ts';

const routes = [{ path: '/mcp', body: 'mcp' }];
const mapper = mapperOf({ routes });
const complete = (ref: object) => message('completion/complete', { ref, argument: { name: 'a', value: '' } });
const deny = (spec: Partial<PolicySpec>) => policy({ flavor: 'path', effect: 'deny', ...spec });

describe('from a message to a check', () => {
  const connecting = [
    ...['initialize', 'server/discover', 'ping', 'logging/setLevel', 'resources/unsubscribe', 'tasks/get'],
    ...['tools/list', 'prompts/list', 'resources/list', 'resources/templates/list', 'notifications/cancelled'],
  ];
  it.each<[unknown, string, string, string]>([
    [call('search'), 'tools/call', '/mcp/tools/search', 'search'],
    [call('Get_a.b-1', null), 'tools/call', '/mcp/tools/Get_a.b-1', 'Get_a.b-1'],
    [call('a:b/../é%*~ '), 'tools/call', '/mcp/tools/a%3Ab%2F..%2F%C3%A9%25%2A%7E%20', 'a:b/../é%*~ '],
    [{ ...call('search'), id: undefined }, 'tools/call', '/mcp/tools/search', 'search'],
    [message('prompts/get', { name: 'review' }), 'prompts/get', '/mcp/prompts/review', 'review'],
    [complete({ type: 'ref/prompt', name: 'review' }), 'prompts/get', '/mcp/prompts/review', 'review'],
    [read('FILE:///a..b/.c'), 'resources/read', '/mcp/resources', 'FILE:///a..b/.c'],
    [message('resources/subscribe', { uri: 'a:b' }), 'resources/read', '/mcp/resources', 'a:b'],
    [complete({ type: 'ref/resource', uri: 'file:///{path}' }), 'resources/read', '/mcp/resources', 'file:///{path}'],
    [listen('a:b'), 'resources/read', '/mcp/resources', 'a:b'],
    [listen(), 'connect', '/mcp', ''],
    [message('subscriptions/listen', { notifications: { toolsListChanged: true } }), 'connect', '/mcp', ''],
    ...connecting.map((method): [unknown, string, string, string] => [
      message(method, { uri: 'a:b' }),
      'connect',
      '/mcp',
      '',
    ]),
    [{ jsonrpc: '2.0', id: 1, result: {} }, 'connect', '/mcp', ''],
    [{ jsonrpc: '2.0', id: null, error: { code: 1, message: '' } }, 'connect', '/mcp', ''],
    [message('acme/reindex', { name: 'a' }), 'acme/reindex', '/mcp', ''],
  ])('%j is %s on %s', async (body, action, resource, name) => {
    const method = (body as any).method ?? '';
    for (const path of ['/mcp', '/mcp/?session=1']) {
      expect(await checkOf(mapper, { method: 'POST', path, body })).toMatchObject({
        action,
        resource,
        context: { mcp: { method, name } },
      });
    }
  });

  it('takes GET and DELETE for connect, and OPTIONS for a plain request', async () => {
    const actions = ['GET', 'DELETE', 'OPTIONS'].map((method) => field('action', mapper, { method, path: '/mcp' }));
    expect(await Promise.all(actions)).toEqual(['connect', 'connect', 'OPTIONS']);
  });

  it.each([
    [{ path: '/servers/*', resource: '/{1}' }, '/servers/git', '/git/tools/a'],
    [{ path: '/' }, '/', '/tools/a'],
  ])('puts the name after the resource of the route %j', async (route, path, resource) => {
    const own = mapperOf({ routes: [{ ...route, body: 'mcp' }] });
    expect(await field('resource', own, { method: 'POST', path, body: call('a') })).toBe(resource);
  });

  it.each<Sent>([
    { headers: { 'content-type': 'Application/JSON ; Charset="UTF-8"', 'content-encoding': 'identity' } },
    { headers: { 'content-type': 'application/vnd.api+json;v=1', 'x-envoy-auth-partial-body': 'false' } },
    { headers: { 'mcp-method': 'tools/call', 'mcp-name': 'a' } },
    { body: call('é'), headers: { 'mcp-name': '=?base64?w6k=?=' } },
    { body: message('tasks/get', { taskId: 't' }), headers: { 'mcp-name': 't' } },
    { body: call('a', { Name: 1, http_proxy: '', HTTP_PROXY: '', '\n': '😀' }) },
  ])('accepts %j', async (sent) => {
    expect((await map(mapper, { method: 'POST', path: '/mcp', body: call('a'), ...sent })).kind).toBe('check');
  });
});

it.each<[string, Sent, RegExp]>([
  ...refusedMessages,
  ['a partial body', { body: call('a'), headers: { 'x-envoy-auth-partial-body': 'true' } }, /allow_partial_message/],
  ['a shorter body', { body: call('a'), headers: { 'content-length': '999' } }, /Content-Length.*allow_partial/],
  ['a body that did not come', { method: 'GET', headers: { 'content-length': '9' } }, /with_request_body/],
  ['an upgrade', { method: 'GET', headers: { connection: 'upgrade', upgrade: 'websocket' } }, /upgrade/],
  ['a raw lone surrogate', { body: JSON.stringify(call('a')).replace('"a"', '"\ud800"') }, /surrogate/],
])('refuses %s', async (_, sent, detail) => {
  expect(await map(mapper, { method: 'POST', path: '/mcp', ...sent })).toMatchObject({
    refusal: { reason: 'bad_body', detail: expect.stringMatching(detail) },
  });
});

describe('what a deny also sees', () => {
  const reasonOf = (spec: Partial<PolicySpec>, body: unknown, mapping: object = {}, path = '/mcp') =>
    reasonsUnder([policy(), deny(spec)], { routes, ...mapping })({ method: 'POST', path, body });

  it.each([
    ['path', '/mcp/tools/github:delete', 'github:delete'],
    ['path', '/mcp/tools/github%3Adelete', 'github:delete'],
    ['path', '/mcp/tools/github:*', 'github:repos/delete'],
    ['path', '/mcp/tools/repos/delete', 'repos/delete'],
    ['glob', '/mcp/tools/delete*', 'delete:a:b'],
    ['exact', '/mcp/tools/a b', 'a b'],
    ['regex', '/mcp/tools/<.*é>', 'café'],
  ] as const)('a %s deny on %s holds for the tool %s', async (flavor, resource, name) => {
    const spec = { flavor, subjects: [web], resources: [resource], actions: ['tools/call'] };
    expect([await reasonOf(spec, call(name)), await reasonOf(spec, call('search'))]).toEqual([
      'explicit_deny',
      'allowed',
    ]);
  });

  it('an allow sees only the encoded name', async () => {
    const reason = (resource: string) =>
      reasonsUnder([policy({ flavor: 'path', resources: [resource] })], { routes })({
        method: 'POST',
        path: '/mcp',
        body: call('a:b'),
      });
    expect([await reason('/mcp/tools/a%3Ab'), await reason('/mcp/tools/a:b')]).toEqual(['allowed', 'no_match']);
  });

  it('path.lowercase neither changes a name nor lifts a deny on it', async () => {
    const mapping = { routes, path: { lowercase: true } };
    const sent = { method: 'POST', path: '/MCP', body: call('DropAll') };
    expect(await field('resource', mapperOf(mapping), sent)).toBe('/mcp/tools/DropAll');
    for (const resource of ['/mcp/tools/DropAll', '/MCP/tools/Drop*'])
      expect(await reasonOf({ resources: [resource] }, sent.body, mapping, '/MCP')).toBe('explicit_deny');
  });

  it.each([
    'file:///etc/x',
    'FILE:///etc/x',
    'file://localhost/etc/x',
    'file:/etc/x',
    'FILE:/%65tc%2Fx',
    ' file:///etc/x',
  ])('a deny on a URI holds for %j', async (uri) => {
    const spec = { when: 'mcp.name.startsWith("file:///etc/")' };
    expect([await reasonOf(spec, read(uri)), await reasonOf(spec, read('file:///srv/x'))]).toEqual([
      'explicit_deny',
      'allowed',
    ]);
  });

  it('turning the route on lifts no deny on the plain request, and no allow on it counts', async () => {
    const plain = { flavor: 'exact' as const, subjects: [web], resources: ['/mcp'], actions: ['POST'] };
    expect(await reasonOf(plain, call('a'), {}, '/mcp/')).toBe('explicit_deny');
    expect(await reasonsUnder([policy(plain)], { routes })({ method: 'POST', path: '/mcp', body: call('a') })).toBe(
      'no_match',
    );
  });
});

it('lets a listen pass only if all its URIs do, also for dry-run policies', async () => {
  const objects = [
    policy({ when: 'mcp.name.startsWith("a:")' }),
    deny({ when: 'mcp.name == "a:secret"' }),
    deny({ when: 'mcp.name == "a:soon"', dryRun: true }),
  ];
  const { pipeline } = assemblyWith(objects, { routes });
  const decide = async (...uris: string[]) =>
    pipeline.decide(await pipeline.map(requestOf({ path: '/mcp', principal: web, body: listen(...uris) })));
  expect(await decide('a:1', 'a:2')).toMatchObject({ reason: 'allowed', dryRun: undefined });
  expect(await decide('a:1', 'b:2', 'a:3')).toMatchObject({ reason: 'no_match' });
  expect(await decide('b:1', 'a:1')).toMatchObject({ reason: 'no_match' });
  expect(await decide('b:1', 'A:secret', 'a:3')).toMatchObject({ reason: 'explicit_deny' });
  expect(await decide('a:1', 'a:soon')).toMatchObject({ reason: 'allowed', dryRun: { reason: 'explicit_deny' } });
  expect(await decide(...Array.from({ length: 1001 }, (_, at) => `a:${at}`))).toMatchObject({ reason: 'too_large' });
});

describe('paths that a server may take for a body route', () => {
  const bodyRoutes = [...routes, { path: '/pays', body: 'json' }];
  const path = { allow: ['semicolon', 'doubleSlash', 'encodedSlash'] };

  it.each([
    '/MCP',
    '/Mcp/',
    '/mcp/tools/search',
    '/MCP/x',
    '/mcp;x',
    '/MCP;x',
    '//mcp',
    '/mcp%2Fx',
    '/PAYS',
    '/pay%C5%BF',
  ])('refuses %s, also before a catch-all route', async (sent) => {
    for (const more of [[], [{ path: '/**', public: true }], [{ path: '/**', body: 'json' }]]) {
      expect(await field('action', mapperOf({ path, routes: [...bodyRoutes, ...more] }), { path: sent })).toBe(
        'bad_path',
      );
    }
  });

  it.each([
    ['/mcp/health', [{ path: '/mcp/health' }]],
    ['/mcp/docs/a', [{ path: '/mcp/**' }]],
    ['/MCP', [{ path: '/MCP' }]],
    ['/mcpx', []],
    ['/pays/7', []],
  ])('leaves %s a plain request beside %j', async (sent, more) => {
    expect(await field('action', mapperOf({ routes: [...bodyRoutes, ...more] }), { path: sent })).toBe('GET');
  });

  it('leaves other namespaces alone', async () => {
    const confined = mapperOf({ routes: [{ ...routes[0], namespaces: ['tools'] }] });
    for (const sent of ['/mcp', '/MCP']) expect(await field('action', confined, { path: sent })).toBe('GET');
  });

  it('rejects a body that would never be read', () => {
    expect(() => mapperOf({ routes: [{ ...routes[0], public: true }] })).toThrow(/body: a public route/);
    expect(() => mapperOf({ routes: [{ path: '/*' }, ...routes] })).toThrow(/never read/);
  });
});

describe('the cost of a body', () => {
  const withText = (length: number) => ({
    method: 'POST',
    path: '/mcp',
    principal: web,
    body: call('a', { text: 'x'.repeat(length) }),
  });

  it("counts against the check's budget", async () => {
    const reason = reasonsUnder([policy()], { routes }, { checkBudget: 1 });
    expect([await reason(withText(1000)), await reason(withText(500_000))]).toEqual(['allowed', 'too_costly']);
  });

  it('fits the default budget up to the limit', async () => {
    const reason = reasonsUnder([policy()], { routes });
    expect(await reason({ ...withText(0), body: call('a', { list: new Array(524_000).fill(0) }) })).toBe('allowed');
    expect(await reason(withText(1024 * 1024))).toBe('too_large');
  });

  it('is paid in the slow lane if it is large, and a body that the lane sheds is refused', async () => {
    const config = { namespace: 'default', rootNamespace: 'default', mapping: mappingSchema.parse({ routes }) };
    const { engine, mapper: serving, pipeline, slowLane } = assemble(config, {});
    runNow(engine.apply({ put: [policy()], remove: [] }));
    await serving.start();
    const mapped = (length: number) => pipeline.map(requestOf(withText(length)));
    expect(await mapped(100_000)).toMatchObject({ kind: 'check' });
    slowLane.run = async () => undefined;
    expect(mapped(1000)).toMatchObject({ kind: 'check' });
    expect(await mapped(100_000)).toMatchObject({ refusal: { reason: 'not_ready' } });
  });
});
