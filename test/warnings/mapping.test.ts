import { describe, expect, it } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { findingsOn } from '../../src/warnings/warnings.ts';
import { describeMapping } from '../../src/warnings/mapping/description.ts';
import { policy } from '../support/objects.ts';

function warningsOn(parts: object, config: object = {}) {
  const plain = { namespace: 'shop', flavor: 'path', subjects: ['a'], resources: ['/b'], actions: ['POST'] };
  const object = policy({ ...plain, ...parts } as any);
  const mapping = describeMapping({ ...configSchema.parse(config), rootNamespace: 'root' });
  const { errors, warnings } = runNow(findingsOn(object, { mapping }));
  expect(errors).toEqual([]);
  return warnings.filter(({ isDueToConfig }) => isDueToConfig).map(describeProblem);
}

const one = (text: string) => [expect.stringContaining(text)];
const jwt = (settings = {}) => ({ jwt: { issuer: 'https://id.example', audiences: ['shop'], ...settings } });
const identity = (...sources: unknown[]) => ({ mapping: { identity: sources } });
const deny = (...subjects: string[]) => ({ effect: 'deny', subjects });
const equals = (key: string, value = '1') => ({
  conditions: [{ key, type: 'StringEqualCondition', options: { equals: value } }],
});
const matches = (key: string, value: string) => ({
  conditions: [{ key, type: 'StringMatchCondition', options: { matches: value } }],
});

describe('a deny on a configured prefix and "*"', () => {
  const config = identity(jwt({ prefix: 'oidc:', groups: [{ claim: 'teams', prefix: 'team-' }] }), {
    header: { name: 'x-user', prefix: 'proxy/' },
  });

  it.each(['oidc:*', 'team-*', 'proxy/*'])('like %j draws a warning', (pattern) => {
    expect(warningsOn(deny(pattern), config)).toEqual(one(`write "${pattern}*"`));
    expect(warningsOn(deny(pattern))).toEqual([]);
    expect(warningsOn(deny(`${pattern}*`), config)).toEqual([]);
    expect(warningsOn({ subjects: [pattern] }, config)).toEqual([]);
  });

  it('does not repeat a warning that needs no config', () => {
    expect(warningsOn(deny('*:*'), config)).toEqual([]);
    expect(warningsOn(deny('*'), identity(jwt({ prefix: '' })))).toEqual([]);
  });
});

describe('a deny on workloads', () => {
  const ban = deny('spiffe://cluster.local/ns/sandbox/**');
  const inBlog = identity(jwt({ namespaces: ['blog'] }), 'principal');

  it.each([
    [ban, identity(jwt(), 'principal'), 'a token'],
    [ban, identity(jwt(), 'waypoint'), 'a token'],
    [ban, identity(jwt()), 'a token'],
    [ban, identity({ header: { name: 'x-user' } }, 'principal'), 'the identity header'],
    [{ ...ban, namespace: 'blog' }, inBlog, 'a token'],
    [{ ...ban, namespace: 'root' }, inBlog, 'a token'],
    [deny('**/ns/sandbox/**'), identity(jwt(), 'principal'), 'a token'],
    [ban, identity({ apiKey: { file: 'keys.yaml' } }, 'principal'), 'an API key'],
    [
      ban,
      identity(
        { introspection: { url: 'https://id.example', clientId: 'a', clientSecretFile: 'a', audiences: ['a'] } },
        'principal',
      ),
      'a token',
    ],
    [{ ...deny('<spiffe://.*>'), flavor: 'regex' }, identity(jwt(), 'principal'), 'a token'],
  ])('like %j draws a warning under %j', (parts, config, sent) => {
    expect(warningsOn(parts, config)).toEqual(one(`misses a workload that sends ${sent}`));
  });

  it.each([
    [ban, {}],
    [ban, identity('principal', jwt())],
    [ban, inBlog],
    [ban, identity(jwt({ prefix: '' }))],
    [deny('spiffe://**', 'user:**'), identity(jwt(), 'principal')],
    [deny('user:spiffe://a/b'), identity(jwt(), 'principal')],
    [{ subjects: ban.subjects }, identity(jwt(), 'principal')],
  ])('like %j draws none under %j', (parts, config) => expect(warningsOn(parts, config)).toEqual([]));
});

describe('a gRPC name in actions', () => {
  it.each([
    ['path', '/shop.v1.Stock/Delete', '/shop.v1.Stock/Delete'],
    ['path', 'shop.v1.Stock/Delete', '/shop.v1.Stock/Delete'],
    ['path', '/shop.v1.Stock/*', '/shop.v1.Stock/*'],
    ['path', 'Stock/Delete', '/Stock/Delete'],
    ['path', '/admin/**', '/admin/**'],
    ['glob', '/shop.v1.Stock/{Delete,Add}', '/shop.v1.Stock/{Delete,Add}'],
    ['exact', '/shop.v1.Stock/Delete', '/shop.v1.Stock/Delete'],
  ])('in the %s flavor like %j draws a warning, unless the action is the path', (flavor, action, fix) => {
    const parts = { effect: 'deny', flavor, actions: [action] };
    expect(warningsOn(parts)).toEqual(one(`belongs in "resources"; write "${fix}" there`));
    expect(warningsOn(parts, { mapping: { action: '{path}' } })).toEqual([]);
    expect(warningsOn(parts, { mapping: { routes: [{ path: '/*/*', action: '/{1}/{2}' }] } })).toEqual([]);
  });

  it.each(['POST', 'GET/HEAD', 'Microsoft.Web/sites/read', 's3:GetObject', 'orders/read'])(
    'is not seen in %j',
    (action) => expect(warningsOn({ actions: [action] })).toEqual([]),
  );
});

describe('capitals under path.lowercase', () => {
  const lowercase = (mapping = {}) => ({ mapping: { path: { lowercase: true }, ...mapping } });
  const routes = [{ path: '/api/*/*', resource: 'Orders:{1}', action: '{2}' }];

  it.each([
    [{ resources: ['/Admin/**'] }, {}],
    [{ resources: ['/École'] }, {}],
    [{ flavor: 'exact', resources: ['/Admin'] }, {}],
    [{ flavor: 'regex', resources: ['/<Admin|Root>/<.*>'] }, {}],
    [{ flavor: 'glob', resources: ['Blog:*'] }, { resource: '{segments}' }],
    [{ flavor: 'glob', resources: ['Orders:EU'] }, { routes }],
    [{ actions: ['Cancel'] }, { routes }],
  ])('draw a warning in the allow %j, and none in a deny, which holds', (parts, mapping) => {
    expect(warningsOn(parts, lowercase(mapping))).toEqual(one('write it in lower case'));
    expect(warningsOn(parts, { mapping })).toEqual([]);
    expect(warningsOn({ ...parts, effect: 'deny' }, lowercase(mapping))).toEqual([]);
  });

  it.each([
    equals('path', '/Admin'),
    matches('path', '^/Admin/'),
    { conditions: [{ key: 'k', type: 'ResourceContainsCondition', options: { value: 'Admin' } }] },
    { when: 'request.path.startsWith("/Admin")' },
    { when: '"Admin" in request.segments' },
    { when: 'request.segments[?0].orValue("") in ["a", "Admin"]' },
    { when: 'sets.intersects(request.segments, ["Admin"])' },
    { when: 'resource.matches("^/Admin") || context.path == "/a"' },
  ])('draw a warning in %j, on a deny too', (parts) => {
    for (const effect of ['allow', 'deny']) {
      expect(warningsOn({ ...parts, effect }, lowercase())).toEqual(one('has capitals'));
      expect(warningsOn({ ...parts, effect })).toEqual([]);
    }
  });

  it.each([
    { resources: ['/Admin', '/admin'] },
    { flavor: 'regex', resources: [String.raw`/<[A-Za-z]+\S>/<(?i)Admin>`] },
    { flavor: 'glob', resources: ['Orders:*', 'Documents:1', '/[A-Za-z]'], actions: ['GET', 'cancel'] },
    matches('path', '(?i)^/Admin/'),
    equals('header.x-env', 'Prod'),
    { when: 'request.method == "POST" && claims.path == "/Admin"' },
  ])('draw none in %j', (parts) => expect(warningsOn(parts, lowercase({ routes }))).toEqual([]));
});

describe("a header of a forward-auth proxy's own call", () => {
  const forwardAuth = { forwardAuth: { dialect: 'nginx' } };

  it.each([
    [equals('header.content-length'), 'content-length'],
    [matches('header.Transfer-Encoding', 'chunked'), 'transfer-encoding'],
    [{ when: 'int(request.headers["content-length"]) < 50' }, 'content-length'],
    [{ when: '!("transfer-encoding" in request["headers"])' }, 'transfer-encoding'],
    [{ when: 'request.?headers[?"content-length"].orValue("0") == "0"' }, 'content-length'],
    [{ when: 'context["header.content-length"] == "0"' }, 'content-length'],
    [{ when: 'has(request.headers.connection)' }, 'connection'],
  ])('draws a warning in %j, where forward-auth is on', (parts, name) => {
    expect(warningsOn(parts, forwardAuth)).toEqual(one(`reads the header "${name}", which cannot be judged`));
    expect(warningsOn(parts)).toEqual([]);
  });

  it.each([equals('header.content-type'), { when: 'claims["content-length"] == request.headers.upgrade' }])(
    'is not seen in %j',
    (parts) => expect(warningsOn(parts, forwardAuth)).toEqual([]),
  );
});
