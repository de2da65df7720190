import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { PolicySpec } from '../../src/policy/model.ts';
import { ReplayReport } from '../../src/rollout/replay/report.ts';
import { scaled } from '../support/depth.ts';
import { policy, role } from '../support/objects.ts';
import { asVersion1, line, orders, parsed, replayerWith, serverWith, web, type Sent } from './logs.ts';

type Written = Partial<PolicySpec> & { namespace?: string };
const allow = (spec: Written = {}) => policy({ namespace: 'shop', flavor: 'path', ...spec });
const deny = (spec: Written = {}) => allow({ effect: 'deny', ...spec });
const equals = (key: string, text: string) => ({ key, type: 'StringEqualCondition', options: { equals: text } });
const inRange = { key: 'client', type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } };
const onHeader = { conditions: [equals('header.x-env', 'test')] };
const cut = `/${'a'.repeat(1023)}…`;

test.each<[string, ReturnType<typeof allow>[], object, string]>([
  ['an allow on a header', [allow(onHeader)], {}, 'needs header.x-env'],
  ['a deny on a header', [allow(), deny(onHeader)], {}, 'needs header.x-env'],
  ['a deny on a header, and no allow', [deny(onHeader)], {}, 'no_match'],
  ['an allow on a header, beside a plain one', [allow(onHeader), allow()], {}, 'allowed'],
  ['an allow on a header, under a plain deny', [allow(onHeader), deny()], {}, 'explicit_deny'],
  [
    'a header and a range that fails',
    [allow({ conditions: [...onHeader.conditions, inRange] })],
    { address: '::1' },
    'no_match',
  ],
  ['a claim', [allow({ when: '!has(claims.banned)' })], {}, 'needs claims'],
  ['the number of claims', [allow({ when: 'claims.size() == 0' })], {}, 'needs claims'],
  ['the query', [allow({ when: '!("debug" in request.query)' })], {}, 'needs request.query'],
  ['a claim that makes no difference', [allow(), deny({ when: 'claims.x && request.method == "PUT"' })], {}, 'allowed'],
  ['segments', [allow({ when: 'request.segments[0] == "orders"' })], {}, 'allowed'],
  [
    'segments of a renamed path',
    [allow({ when: 'request.segments[0] == "orders"' })],
    { renamed: true },
    'needs request.path',
  ],
  ['an address that was absent', [allow({ conditions: [inRange] })], {}, 'no_match'],
  ['an address that was not logged', [allow({ conditions: [inRange] })], { logVersion: undefined }, 'needs address'],
  ['a cut resource', [allow({ resources: ['/a*'] })], { resource: cut }, 'needs the whole resource'],
  ['a cut resource and another action', [allow({ actions: ['PUT'] })], { resource: cut }, 'no_match'],
  ['a cut subject', [allow({ subjects: ['ken'] })], { subject: cut }, 'needs the whole subject'],
  [
    'a cut resource and cut groups',
    [allow({ subjects: ['group:b'] })],
    { resource: cut, groups: ['…'] },
    'needs the whole resource',
  ],
  ['cut groups', [allow({ subjects: ['group:b'] })], { groups: ['group:a', '…'] }, 'needs groups'],
  ['cut groups that suffice', [allow({ subjects: ['group:a'] })], { groups: ['group:a', '…'] }, 'allowed'],
  [
    "an old line and another user's allow",
    [allow({ subjects: ['users:ken'] })],
    { logVersion: undefined, subject: 'users:maria' },
    'no_match',
  ],
  [
    'a time within the validity',
    [allow({ notBefore: '2027-01-01T00:00:00Z', expiresAt: '2027-01-02T00:00:00Z' })],
    {},
    'allowed',
  ],
  ['a time before it', [allow({ notBefore: '2027-01-01T00:00:01Z' })], {}, 'no_match'],
  ['a dry-run deny', [allow(), deny({ dryRun: true, ...onHeader })], {}, 'allowed'],
  [
    'forward-auth',
    [allow({ targets: { hosts: ['a.example'] } })],
    { entryPoint: 'forward_auth', destination: undefined, host: 'a.example' },
    'allowed',
  ],
  [
    'a host behind a waypoint',
    [allow({ targets: { hosts: ['a.example'] } })],
    { viaWaypoint: true, destination: undefined, host: 'a.example' },
    'no_match',
  ],
  [
    "a REST check's context",
    [allow({ conditions: [equals('owner', 'a')] })],
    { entryPoint: 'rest' },
    'needs context.owner',
  ],
  [
    "a REST check's claims",
    [allow({ when: '!has(claims.x)' })],
    { entryPoint: 'rest', withClaims: true },
    'needs claims',
  ],
  ['a REST check without claims', [allow({ when: '!has(claims.x)' })], { entryPoint: 'rest' }, 'allowed'],
  ["another flavor than a Keto route's", [allow()], { entryPoint: 'rest', flavor: 'glob' }, 'no_match'],
  ['an old REST line and one flavor', [allow()], { entryPoint: 'rest', logVersion: undefined }, 'allowed'],
  [
    'an old REST line and two flavors',
    [allow(), deny({ flavor: 'glob' })],
    { entryPoint: 'rest', logVersion: undefined },
    'needs flavor',
  ],
])('%s', (_, objects, fields, expected) => {
  const { reason, missing } = replayerWith(objects)(line(fields))!;
  expect(reason === 'undetermined' ? `needs ${missing}` : reason).toBe(expected);
});

test.each(['bad_token', 'no_identity', 'not_ready', 'public'])('a line with the reason %s asks no policy', (reason) => {
  expect(replayerWith([allow({ public: true, subjects: [] })])(line({ reason }))).toBeUndefined();
});

describe('against a server with the same policies', () => {
  const some = <Item>(...items: Item[]) => fc.constantFrom(...items);
  const logged: Written[] = [
    {},
    {},
    { targets: { serviceAccounts: ['orders'] } },
    { targets: { hosts: ['*.example'] } },
    { targets: { ports: [8080] } },
    { conditions: [inRange] },
    { conditions: [equals('sourcePrincipal', web)] },
    { when: '"group:a" in roles || request.port == 80' },
    { when: 'request.destination == "" || request.host == "a.example"' },
    { subjects: [], public: true },
    { dryRun: true },
  ];
  const notLogged: Written[] = [
    onHeader,
    { conditions: [equals('claim.tier', 'gold'), inRange] },
    { conditions: [equals('path', '/a/1')] },
    { when: '!has(claims.tier) && request.method == "GET"' },
    { when: 'request.headers.exists(name, name == "x-env") || request.scheme == "https"' },
    { when: '"q" in request.query || request.segments.size() == 2' },
  ];
  const policies = (extras: Written[]) =>
    fc
      .array(
        fc.tuple(
          fc.record({
            namespace: some('shop', 'shop', 'root'),
            effect: some('allow', 'allow', 'deny' as const),
            subjects: some(['**'], ['**'], [web], ['user:*'], ['group:a'], ['staff'], ['system:anonymous']),
            actions: some(['*'], ['GET']),
          }),
          some<Written>(
            {},
            { resources: ['/a/*'] },
            { resources: ['/a/1'], flavor: 'glob' },
            { resources: ['/a/*'], flavor: 'glob' },
            { resources: ['a:1'], flavor: 'glob' },
          ),
          some(...extras),
        ),
        { maxLength: 10 },
      )
      .map((all) => [
        ...all.map((parts) => allow(Object.assign({}, ...parts))),
        role({ id: 'staff', namespace: 'shop', members: ['group:b'] }),
      ]);
  const user = (groups: string[], tier?: string) => ({
    principal: '',
    assumed: { claims: { sub: 'maria', ...(tier && { tier }) }, groups },
  });
  const requests = fc
    .tuple(
      fc.record({
        method: some('GET', 'PUT'),
        path: some(
          '/a/1',
          '/a/1/',
          '/a/x:y',
          '/a//1',
          '/a%2F1',
          '/a/1;v',
          '/a/1?q=1',
          '/b%3F%25',
          `/a/${'1'.repeat(2000)}`,
        ),
        host: some('a.example', 'other', ''),
        address: some('10.0.0.1', '192.0.2.1', undefined),
        headers: some<Record<string, string>>({}, { 'x-env': 'test' }),
        destination: some({ principal: orders, port: 8080 }, { port: 80 }, {}),
      }),
      some<Sent>({}, { principal: '' }, user([]), user(['group:a'], 'gold'), user(['group:b'])),
    )
    .map(([request, identity]): Sent => ({ ...request, ...identity, extensions: { namespace: 'shop' } }));
  const path = { allow: ['doubleSlash', 'encodedSlash', 'semicolon'] };
  const mappings = some({ path }, { path }, { path, resource: '{segments}' });

  test('an answer is right or undetermined, in lines of both versions', () => {
    const reasons = new Set<string | undefined>();
    const property = fc.property(
      policies([...logged, ...notLogged]),
      mappings,
      fc.array(requests),
      (objects, mapping, sent) => {
        const [before, now, replay] = [
          serverWith([], mapping),
          serverWith(objects, mapping),
          replayerWith(objects, mapping),
        ];
        for (const request of sent) {
          const written = before(request);
          // Version 1 logged a request without an identity as it was sent, and no spellings of a renamed one.
          const hasOldForm = !JSON.parse(written).anonymous && !JSON.parse(written).spellings;
          for (const text of hasOldForm ? [written, asVersion1(written)] : [written]) {
            const reason = replay(text)?.reason;
            reasons.add(reason);
            if (reason !== 'undetermined') expect(reason === 'allowed', text).toBe(parsed(now(request)).allowed);
          }
        }
      },
    );
    fc.assert(property, { seed: 18, numRuns: scaled(200) });
    expect([...reasons].sort()).toEqual(['allowed', 'explicit_deny', 'no_match', 'undetermined']);
  });

  test('nothing is undetermined where the policies ask only for what is logged', () => {
    const whole = requests.filter((request) => request.path!.length < 100);
    const property = fc.property(policies(logged), mappings, fc.array(whole), (objects, mapping, sent) => {
      const [now, replay] = [serverWith(objects, mapping), replayerWith(objects, mapping)];
      for (const text of sent.map(now)) {
        const { reason } = parsed(text);
        expect(replay(text)?.reason, text).toMatch(reason === 'no_identity' ? /no_match|explicit_deny/ : reason);
      }
    });
    fc.assert(property, { seed: 18, numRuns: scaled(100) });
  });
});

test('an old line without an identity is newly allowed by a public policy for its path', () => {
  const replay = replayerWith([allow({ public: true, subjects: [], resources: ['/a b'] })]);
  const old = {
    logVersion: undefined,
    subject: '',
    reason: 'no_identity',
    detail: 'the request has no principal to go by',
  };
  expect(replay(line({ ...old, resource: '/a%20b' }))?.reason).toBe('allowed');
  expect(replay(line({ ...old, resource: '/other' }))?.reason).toBe('no_match');
  expect(replay(line({ ...old, resource: '/a%20b', detail: 'the header x-user is repeated' }))).toBeUndefined();
});

test('past its limit on groups, the report still counts every line and names the policy', () => {
  const report = new ReplayReport();
  const [allowed, closed] = [parsed(line({ reason: 'allowed' })), deny({ id: 'closed' })];
  for (let at = 0; at < 5000; at++) {
    report.add(
      { ...allowed, subject: String(at).padEnd(1000, 'x') },
      { reason: 'explicit_deny', policy: closed, allows: [] },
    );
  }
  const changes = report.changes();
  expect(changes.length).toBeLessThan(3000);
  expect(changes[0]).toEqual({
    change: 'nowDenied',
    count: 5001 - changes.length,
    reason: 'explicit_deny',
    policy: 'shop/closed',
  });
});
