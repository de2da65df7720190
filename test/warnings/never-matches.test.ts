import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { describeMapping } from '../../src/warnings/mapping/description.ts';
import { findingsOn, neverMatchWarnings } from '../../src/warnings/warnings.ts';
import { reasonsUnder } from '../request/decided.ts';
import { scaled } from '../support/depth.ts';
import { policy } from '../support/objects.ts';

const deny = (parts: object) => policy({ flavor: 'path', effect: 'deny', ...parts });
const described = (mapping: object) => describeMapping({ ...configSchema.parse({ mapping }), rootNamespace: 'root' });

function warningsOn(parts: object, mapping: object = {}) {
  const { errors, warnings } = runNow(findingsOn(deny(parts), { mapping: described(mapping) }));
  expect(errors).toEqual([]);
  return warnings;
}

const one = (text: string) => [expect.stringContaining(text)];
const shown = (parts: object, mapping?: object) => warningsOn(parts, mapping).map(describeProblem);
const equals = (key: string, value: string) => ({ key, type: 'StringEqualCondition', options: { equals: value } });
const matches = (key: string, value: string) => ({ key, type: 'StringMatchCondition', options: { matches: value } });
const range = (key: string, cidr: string) => ({ key, type: 'CIDRCondition', options: { cidr } });

describe('a "when" on a deny', () => {
  it.each([
    ['request.method == "delete"', 'write "DELETE"'],
    ['"delete" != request["method"]', 'write "DELETE"'],
    ['request.method in ["GET", "post"]', 'write "POST"'],
    ['request.method.startsWith("del")', 'one upper-case word'],
    ['request.method.matches("^(GET|delete)$")', 'has a choice that never matches'],
    ['matches(request.method, "^[a-z]+$")', 'one upper-case word'],
    ['context.method == "delete"', 'write "DELETE"'],
    ['request.?method.orValue("") == "delete"', 'write "DELETE"'],
    ['action == "delete"', 'write "DELETE"'],
    ['roles.exists(r, r == "a" && request.method == "get")', 'write "GET"'],
    ['request.host == "Admin.example:443"', 'write "admin.example"'],
    ['request.host.endsWith(":8443")', 'without a scheme, a port'],
    ['request.host.contains(":8443")', 'remove the port'],
    ['request.host.startsWith("Admin.")', 'in lower case'],
    ['request.host == "*.example"', 'use startsWith, endsWith or matches'],
    ['request.path.startsWith("/pay%20roll")', 'write "/pay roll"'],
    ['request.path.startsWith("admin")', 'a path starts with "/"'],
    ['request.path == "/d?debug=1"', 'write "/d"'],
    ['request.path.contains("?debug")', 'without a query'],
    ['request.path.contains("/../")', '".." segment'],
    [String.raw`request.path.matches("^/a\\?b")`, 'without a query'],
    ['resource.startsWith("/pay%20roll")', 'write "/pay roll"'],
    ['request.segments[0] == "a/b"', 'a segment is'],
    ['request.segments[1] == "pay%20roll"', 'a segment is'],
    ['".." in request.segments', 'a segment is'],
    ['request.segments.exists(s, s == "..")', 'a segment is'],
    ['request.scheme == "HTTP"', 'write "http"'],
    ['request.scheme.startsWith("http:")', 'one lower-case word'],
    ['request.port == 70000', '1 to 65535'],
    ['request.port in [80, 65536]', '1 to 65535'],
    ['request.port != -1', '1 to 65535'],
    ['request.port > 65535', 'can never match'],
    ['context.destinationPort == 8080', 'is text under "destinationPort"'],
    ['request.address == "10.0.0.0/8"', 'containsIP'],
    ['request.principal == "cluster.local/ns/a/sa/b"', 'write "spiffe://cluster.local/ns/a/sa/b"'],
    ['"X-Debug" in request["headers"]', 'write "x-debug"'],
    ['request["headers"]["X-Debug"] == "1"', 'write "x-debug"'],
    ['request.headers.exists(name, name == "X-Debug")', 'write "x-debug"'],
    ['request.headers.exists(name, name.startsWith("X-"))', 'write "x-"'],
    ['false', 'when: can never match;'],
    ['1 > 2 && has(claims.a)', 'when: can never match;'],
    ['request.method == "GET" && request.method == "POST"', 'when: can never match;'],
    ['request.method == "GET" && context.method != "GET"', 'when: can never match;'],
    ['request.path.startsWith("/a/") && request.path.startsWith("/b/")', 'when: can never match;'],
    ['claims.level > 3 && claims.level < 2', 'when: can never match;'],
    ['"a" in roles && !("a" in roles)', 'when: can never match;'],
    ['size(subject) > 3 && !(size(subject) > 3)', 'when: can never match;'],
    ['request.method != "GET" || request.method != "POST"', 'is never false'],
  ])('like %s draws a warning', (when, text) => {
    expect(shown({ when })).toEqual(one(text));
    expect(warningsOn({ when })[0]?.isDueToConfig).toBeFalsy();
  });

  it.each([
    'true',
    'matches("[", request.path)',
    'request.method != ""',
    'request.method.lowerAscii() == "delete"',
    'request.method.matches("(?i)^delete$")',
    'request.authority == "Admin.example:443"',
    String.raw`request.host.matches("^admin\\.example(:443)?$")`,
    'request.path.endsWith(".php") || request.path.contains("..") || request.path.contains("%")',
    'request.segments[?0].orValue("?") == "?"',
    'request.port > 0 && request.port <= 65535 && request.port != 0',
    'context["header.X-Debug"] == "1" && request.headers["x-env"] == "Prod"',
    '"Debug" in request.query && "A/b" in request.query["Debug"]',
    'claims.method == "delete" && context.owner == "Maria:80"',
    'claims.level > 1 && claims.level < 2',
    '"a" in roles && "b" in roles',
    '["a"].exists(action, action == "get")',
    'request.method == "GET" ? has(claims.a) : !has(claims.a)',
  ])('like %s draws none', (when) => expect(shown({ when })).toEqual([]));

  it('is read in a time that suits its length, however its choices nest', () => {
    const when = Array.from({ length: 40 }).reduce((test) => `(${test} ? claims.a : claims.b)`, 'claims.c');
    expect(shown({ when })).toEqual([]);
  });
});

describe('parts of a deny that cannot match at once', () => {
  it.each([
    [{ actions: ['GET'], when: 'request.method == "POST"' }, 'actions'],
    [{ actions: ['GET'], when: 'action != "GET"' }, 'actions'],
    [{ actions: ['GET'], conditions: [equals('method', 'POST')] }, 'actions'],
    [{ resources: ['/admin/**'], when: 'request.path.startsWith("/api/")' }, 'resources'],
    [{ resources: ['/admin/**'], when: 'request.segments[0] == "api"' }, 'resources'],
    [{ resources: ['/admin/**'], conditions: [matches('path', '^/api/')] }, 'resources'],
    [{ flavor: 'glob', resources: ['posts:*'], when: 'resource == "users:1"' }, 'resources'],
    [{ targets: { ports: [80] }, when: 'request.port == 443' }, 'targets.ports'],
    [{ targets: { hosts: ['*.a.example'] }, when: 'request.host == "b.example"' }, 'targets.hosts'],
    [{ targets: { serviceAccounts: ['a'] }, when: 'request.destination.endsWith("/sa/b")' }, 'targets.serviceAccounts'],
    [{ expiresAt: '2090-01-01T00:00:00Z', when: 'now > timestamp("2091-01-01T00:00:00Z")' }, 'expiresAt'],
    [{ conditions: [equals('header.X-Env', 'a')], when: 'request.headers["x-env"] == "b"' }, 'conditions['],
    [{ conditions: [equals('claim.plan', 'a')], when: 'claims.plan == "b"' }, 'conditions['],
    [{ conditions: [range('office', '10.0.0.0/8'), range('vpn', '192.168.0.0/16')] }, 'conditions.office'],
  ])('like %j draw a warning', (parts, other) => expect(shown(parts)).toEqual(one(`together with ${other}`)));
});

describe("the config's mapping", () => {
  const routes = [
    { path: '/healthz', public: true },
    { path: '/api/**', actions: { GET: 'read', DELETE: 'delete' } },
    { path: '/shop/*', resource: 'orders:{1}' },
  ];
  const allowing = (option: string) => ({ path: { allow: [option] } });

  it.each([
    [{ resources: ['/a;b'] }, {}, allowing('semicolon'), 'add semicolon'],
    [{ resources: ['/a//b'] }, {}, allowing('doubleSlash'), 'add doubleSlash'],
    [{ when: 'request.path.contains("%2F")' }, {}, allowing('encodedSlash'), 'add encodedSlash'],
    [{ when: 'request.segments.exists(s, s.contains(";"))' }, {}, allowing('semicolon'), 'add semicolon'],
    [{ when: 'request.path.startsWith("/École")' }, { path: { lowercase: true } }, {}, 'has capitals'],
    [{ resources: ['/admin/**'] }, { resource: '{segments}' }, {}, 'gives no request such a name'],
    [{ actions: ['DELETE'] }, { action: 'call' }, {}, 'gives no request such a name'],
    [{ resources: ['/healthz'] }, { routes }, {}, 'a public route asks no policy'],
    [{ resources: ['/shop/*'] }, { routes }, { routes: [{ ...routes[2], namespaces: ['blog'] }] }, 'such a name'],
    [{ resources: ['/api/**'], actions: ['DELETE'] }, { routes }, {}, "together with actions under the config's"],
  ])('is named as the cause for %j under %j', (parts, mapping, suitable, text) => {
    expect(shown(parts, mapping)).toEqual(one(text));
    expect(warningsOn(parts, mapping)).toMatchObject([{ isDueToConfig: true, neverMatches: true }]);
    expect(shown(parts, suitable)).toEqual([]);
  });

  it.each([
    { resources: ['/api/**'], actions: ['delete', 'read'] },
    { resources: ['/api/**'], actions: ['read'], when: 'request.method == "GET"' },
    { flavor: 'glob', resources: ['orders:*'], actions: ['DELETE'] },
  ])('lets %j match', (parts) => expect(shown(parts, { routes })).toEqual([]));
});

it.each([
  { flavor: 'exact', subjects: ['a'], resources: ['/docs/1'], actions: ['delete'] },
  { flavor: 'regex', resources: ['/docs/<.*>'], actions: ['<read|delete>'] },
  { flavor: 'exact', subjects: ['a'], resources: ['//storage.example/a;b'], actions: ['storage.get'] },
  { flavor: 'glob', when: 'action == "delete" && context.method == "sms" && context.host == "DB1"' },
  {
    flavor: 'glob',
    resources: ['posts:*'],
    actions: ['read'],
    when: 'context.path == "a" && context.scheme == "Visa"',
  },
  { resources: ['/docs/**'], actions: ['read'], conditions: [equals('method', 'GET')] },
  { resources: ['/docs/**'], when: 'action == "publish"' },
])('a deny for REST checks like %j draws no warning', (parts) => expect(shown(parts)).toEqual([]));

it('a deny is said never to match just when the pipeline denies no request by it', async () => {
  const pick = <Item>(...items: Item[]) => fc.constantFrom(...items);
  const test = fc.oneof(
    pick('GET', 'POST', 'get').map((text) => `request.method == "${text}"`),
    pick('/a', '/A', '/b/a', '/a;x', '/a%20b', '/b/../a').map((text) => `request.path == "${text}"`),
    pick('/a', '/b/', '/B/', 'a').map((text) => `request.path.startsWith("${text}")`),
    pick('a', 'b', 'A', '..').map((text) => `request.segments[0] == "${text}"`),
    pick('a.example', 'A.example', 'a.example:80').map((text) => `request.host == "${text}"`),
  );
  const denies = fc.record({
    resources: pick(['/**'], ['/a'], ['/A'], ['/b/*'], ['/a;x']),
    actions: pick(['*'], ['GET'], ['POST'], ['get']),
    when: fc.array(test, { minLength: 1, maxLength: 2 }).map((tests) => tests.join(' && ')),
  });
  const mappings = pick<object>(
    {},
    { path: { lowercase: true } },
    { path: { allow: ['semicolon'] } },
    { routes: [{ path: '/a', public: true }] },
    { routes: [{ path: '/b/**', actions: { GET: 'get' } }] },
  );
  const paths = ['/a', '/A', '/B/a', '/b/a', '/a;x', '/a%20b', '/b/../a', '/a/a', '/ab'];
  const requests = paths.flatMap((path) =>
    ['GET', 'POST', 'get'].map((method) => ({ path, method, host: 'A.example:80' })),
  );
  const property = fc.asyncProperty(denies, mappings, async (parts, mapping) => {
    const reasonFor = reasonsUnder([deny(parts)], mapping);
    const reasons = await Promise.all(requests.map((request) => reasonFor(request)));
    const warnings = runNow(neverMatchWarnings(deny(parts), described(mapping)));
    expect(warnings.length === 0).toBe(reasons.includes('explicit_deny'));
  });
  await fc.assert(property, { numRuns: scaled(2000) });
});
