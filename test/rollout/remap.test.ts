import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import type { Stored } from '../../src/policy/model.ts';
import { ConfigReplayer } from '../../src/rollout/remap/config-replayer.ts';
import { Replayer } from '../../src/rollout/replay/replayer.ts';
import { scaled } from '../support/depth.ts';
import { engineWith, policy } from '../support/objects.ts';
import { asVersion1, orders, parsed, serverWith, web, type Sent } from './logs.ts';

const jwt = (settings = {}) => ({ jwt: { issuer: 'https://login.example', audiences: ['shop'], ...settings } });
const byToken = (settings = {}) => ({ identity: [jwt(settings), 'principal'] });
const byKey = (settings = {}) => ({ identity: [{ apiKey: { file: 'keys.yaml', ...settings } }, 'principal'] });
const keyHolder = { keyHolder: 'key:acme' };
const withoutDigest = (text: string) => text.replace(/"mapping":"[^"]*",/, '');

/** A server that has no source for tokens never looks at one. */
function linesOf(objects: Stored[], mapping: any) {
  const server = serverWith(objects, mapping);
  const takesTokens = mapping.identity?.some((source: any) => source.jwt && !source.jwt.namespaces);
  return (sent: Sent) => server(takesTokens ? sent : { ...sent, assumed: {} });
}

function replayerFor(objects: Stored[], written: object, loggedMapping?: object) {
  const [mapping, logged] = [mappingSchema.parse(written), loggedMapping && mappingSchema.parse(loggedMapping)];
  const replayer = new Replayer(engineWith(objects, 'root'), mapping, logged);
  return new ConfigReplayer(replayer, { mapping, namespace: 'default', rootNamespace: 'root' }, logged);
}

const user = { assumed: { claims: { sub: 'maria', email: 'm@a.example', groups: ['a'], roles: ['b'] } } };
const badToken = { assumed: { claims: { email: 'm@a.example' } } };
const allPublic = { routes: [{ path: '/**', public: true }] };
const renaming = { resource: '{segments}' };
const proxied = { trustedProxies: [web], trustedHops: 1 };
const atGateway = { destination: {}, host: 'shop.example' };
const hosts = (...names: string[]) => ({
  namespaces: names.map((name) => ({ host: `${name}.example`, namespace: name })),
});

describe('one change of the mapping', () => {
  const objects = [
    policy({ namespace: 'shop', flavor: 'path', resources: ['/', '/a/**'] }),
    policy({ namespace: 'shop', resources: ['/inside'], when: 'request.address == "10.0.0.1"' }),
  ];

  test.each<[string, object, object, Sent, string]>([
    ['a public route, for a denial', {}, allPublic, { path: '/b' }, 'public'],
    ['a public route, for a bad token', byToken(), { ...byToken(), ...allPublic }, badToken, 'public'],
    ['no more public route, for a workload', allPublic, {}, { path: '/b' }, 'no_match'],
    ['no more public route, with tokens', allPublic, byToken(), {}, 'the token'],
    ['a template', {}, renaming, { path: '/a/1' }, 'no_match'],
    ['a template, after another', renaming, { resource: 'a:{segments}' }, { path: '/a/1' }, 'as it was sent'],
    ['actions that leave out the method', {}, { routes: [{ path: '/', actions: { PUT: 'w' } }] }, {}, 'no_action'],
    ['a groups claim, for a user', byToken(), byToken({ groups: [{ claim: 'roles' }] }), user, 'groups claims'],
    ['a groups claim, for a workload', byToken(), byToken({ groups: [{ claim: 'roles' }] }), {}, 'allowed'],
    ['an audience', byToken(), byToken({ audiences: ['blog'] }), user, 'mapping.identity'],
    ['where the keys are', byToken(), byToken({ jwks: 'https://keys.example' }), user, 'allowed'],
    ['where the API keys are', byKey(), byKey({ file: 'other.yaml' }), keyHolder, 'allowed'],
    ["the API keys' prefix", byKey(), byKey({ prefix: 'partner:' }), keyHolder, 'mapping.identity'],
    ['API keys, in another namespace', {}, byKey({ namespaces: ['blog'] }), {}, 'allowed'],
    ['no more tokens', byToken(), {}, { ...user, principal: '' }, 'no_match'],
    ['a stricter path.allow', { path: { allow: ['doubleSlash'] } }, {}, { path: '/a//1' }, 'bad_path'],
    ['a wider path.allow', {}, { path: { allow: ['semicolon'] } }, { path: '/a;1' }, 'mapping.path.allow'],
    ['lowercase on', {}, { path: { lowercase: true } }, { path: '/A/1' }, 'allowed'],
    ['lowercase off', { path: { lowercase: true } }, {}, { path: '/A/1' }, 'mapping.path.lowercase'],
    ['proxies, for a policy on the address', {}, proxied, { path: '/inside', address: '10.0.0.1' }, 'address'],
    ['proxies, for another policy', {}, proxied, {}, 'allowed'],
    ['one more host', hosts('shop'), hosts('blog', 'shop'), atGateway, 'allowed'],
    ['one host less', hosts('blog', 'shop'), hosts('blog'), atGateway, 'mapping.namespaces'],
    ['hosts, inside a mesh', {}, hosts('blog'), {}, 'allowed'],
  ])('%s', (_, before, now, sent, expected) => {
    const { reason, missing } = replayerFor(objects, now).replay(parsed(linesOf(objects, before)(sent)))!;
    expect(reason === 'undetermined' ? missing : reason).toContain(expected);
  });

  test.each<[string, object, object, Sent]>([
    ['a resource', renaming, { resource: 'shop:{segments}' }, { path: '/a/1' }],
    ['a subject', byToken(), byToken({ prefix: 'person:' }), user],
    ['a group', byToken({ groups: [{ claim: 'groups' }] }), byToken(), user],
  ])('a line of 0.2 with %s that the config cannot give is undetermined', (_, before, now, sent) => {
    const line = parsed(withoutDigest(linesOf(objects, before)(sent)));
    expect(replayerFor(objects, now).replay(line)?.reason).toBe('undetermined');
  });
});

describe('against a server with the new mapping', () => {
  const some = <Item>(...items: Item[]) => fc.constantFrom(...items);
  const parts = [
    some<object>(
      {},
      renaming,
      { resource: '/{destination}{path}' },
      { resource: '/{host}{path}' },
      { routes: [{ path: '/a/*', public: true }] },
      { routes: [{ path: '/a/1' }, { path: '/a', public: true }] },
      { routes: [{ path: '/a/*', resource: '/b/{1}', actions: { GET: 'PUT' } }] },
      { routes: [{ path: '/**', namespaces: ['blog'], public: true }] },
    ),
    some<object>(
      {},
      { path: { lowercase: true } },
      { path: { allow: ['semicolon', 'doubleSlash'] } },
      { path: { allow: ['encodedSlash'] } },
      { path: { allow: ['doubleEncodedSlash'] } },
    ),
    some<object>(
      {},
      byToken(),
      byToken({ claim: 'email' }),
      byToken({ groups: [{ claim: 'groups' }] }),
      byToken({ groups: [{ claim: 'roles' }] }),
      { identity: ['principal', jwt()] },
      { identity: [jwt({ namespaces: ['other'] }), 'principal', 'anonymous'] },
      { identity: [{ header: { name: 'x-user' } }, 'principal'] },
    ),
    some<object>(
      {},
      hosts('shop'),
      hosts('blog', 'shop'),
      { namespaces: [...hosts('shop').namespaces, { host: '*', namespace: 'blog' }] },
      { namespaces: [{ path: '/a/**', namespace: 'blog' }, ...hosts('shop').namespaces] },
      { namespaces: ['routeMetadata', ...hosts('shop').namespaces] },
    ),
    some<object>({ trustedProxies: ['192.0.2.0/24'] }, proxied),
  ];
  const changes = fc
    .tuple(fc.tuple(...parts), fc.tuple(...parts), fc.subarray([0, 1, 2, 3, 4], { maxLength: 2 }))
    .map(([before, others, changed]) =>
      [before, before.map((part, at) => (changed.includes(at) ? others[at] : part))].map((all) =>
        Object.assign({}, ...all),
      ),
    );
  const policies = fc.array(
    fc
      .record({
        namespace: some('shop', 'shop', 'blog', 'root'),
        effect: some('allow', 'allow', 'allow', 'deny' as const),
        subjects: some(['**'], ['**'], [web], ['user:maria'], ['group:a'], ['anonymous'], []),
        resources: some(['/**'], ['/**'], ['/a/*'], ['/a/1'], ['/b/*'], ['/orders/**'], ['/shop.example/**']),
        actions: some(['*'], ['GET']),
        when: some(undefined, undefined, 'request.address == "10.0.0.1"', 'request.path == "/a/1"'),
      })
      .map((spec) => policy({ ...spec, flavor: 'path', ...(spec.subjects.length === 0 && { public: true }) })),
    { minLength: 2, maxLength: 8 },
  );
  const requests = fc
    .tuple(
      fc.record({
        method: some('GET', 'PUT'),
        path: some('/a/1', '/a/2', '/b/1', '/A/1', '/a/1/', '/a//1', '/a%2F1', '/a%252F1', '/a;v/1', '/a/x:y'),
        host: some('shop.example', 'shop.example:8080', 'blog.example', ''),
        address: some('10.0.0.1', '192.0.2.1'),
        headers: some<Record<string, string>>({}, { 'x-forwarded-for': '10.0.0.1', 'x-user': 'maria' }),
        principal: some(web, ''),
      }),
      some<Sent>({}, user, badToken),
      some<Sent>(
        {},
        {},
        { destination: {} },
        { destination: {}, routeNamespace: 'blog' },
        { destination: {}, extensions: { namespace: 'shop' } },
        { destination: { principal: orders }, extensions: { namespace: 'blog' } },
      ),
    )
    .map((all): Sent => Object.assign({}, ...all));

  test('an answer is right or undetermined, in the lines of every release', () => {
    const seen = new Set<string>();
    const property = fc.property(policies, changes, fc.array(requests, { minLength: 8 }), (objects, change, sent) => {
      const [before, now] = change.map((mapping) => linesOf(objects, mapping));
      const replayer = replayerFor(objects, change[1], change[0]);
      for (const request of sent) {
        const [written, { allowed }] = [before!(request), parsed(now!(request))];
        const line = parsed(written);
        const hasOldForm = !line.anonymous && !line.spellings;
        for (const text of [written, withoutDigest(written), ...(hasOldForm ? [asVersion1(written)] : [])]) {
          const reason = replayer.replay(parsed(text))?.reason ?? line.reason;
          seen.add(reason === 'undetermined' ? reason : `${line.allowed} to ${allowed}`);
          if (reason !== 'undetermined') expect(['allowed', 'public'].includes(reason), text).toBe(allowed);
        }
      }
    });
    fc.assert(property, { seed: 25, numRuns: scaled(100, { least: 40 }) });
    expect([...seen].sort()).toEqual([
      'false to false',
      'false to true',
      'true to false',
      'true to true',
      'undetermined',
    ]);
  });

  test('a line that does not name its mapping is right, undetermined, or counted as assumed', () => {
    // Such a line does not show whether its path lost capitals, or was cut at a semicolon.
    const samePaths = changes.filter(([before, now]) => before.path === now.path);
    const property = fc.property(policies, samePaths, fc.array(requests), (objects, change, sent) => {
      const [before, now] = change.map((mapping) => linesOf(objects, mapping));
      for (const request of sent) {
        const [replayer, line] = [replayerFor(objects, change[1]), parsed(withoutDigest(before!(request)))];
        const reason = replayer.replay(line)?.reason ?? line.reason;
        if (reason === 'undetermined' || replayer.assumed > 0) continue;
        expect(['allowed', 'public'].includes(reason)).toBe(parsed(now!(request)).allowed);
      }
    });
    fc.assert(property, { seed: 25, numRuns: scaled(50) });
  });
});
