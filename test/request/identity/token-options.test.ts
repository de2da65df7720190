import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { jwksUrlIn } from '../../../src/request/identity/discovery.ts';
import { issuerName, keySetOf, signingKey } from '../../support/issuer.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { field, map, mapperOf, web } from '../mapped.ts';

const key = await signingKey('k');
const jwks = join(scratchFolder({ 'keys.json': keySetOf(key) }), 'keys.json');
const mapperWith = (settings: object) =>
  mapperOf({ identity: [{ jwt: { issuer: issuerName, audiences: ['shop'], jwks, ...settings } }, 'principal'] });
const carrying = async (claims: Record<string, unknown>) => ({
  headers: { authorization: `Bearer ${await key.sign(claims)}` },
});
const token = await key.sign();

it.each<[object, Record<string, unknown>, string]>([
  [{ claim: ['email', 'sub'] }, { email: 'm@a' }, 'user:m@a'],
  [{ claim: ['email', 'sub'] }, { email: null }, 'user:maria'],
  [{ claim: ['email', 'sub'] }, { email: ['m@a'] }, 'bad_token'],
  [{ claim: ['email', 'sub'] }, { email: 'm@a', email_verified: false }, 'bad_token'],
  [{ claim: ['email', 'client_id', 'azp'] }, { client_id: 'app', azp: 'app' }, 'bad_token'],
  [{ claim: ['azp', 'sub'] }, { azp: 'app' }, 'user:maria'],
  [{ claim: ['email', 'client_id'] }, { client_id: 'app', sub: 'app' }, 'user:app'],
  [{ claim: ['email', 'azp'] }, { azp: 'app', sub: undefined }, 'user:app'],
  [{ claim: 'azp' }, { azp: 'app' }, 'user:app'],
  [{ claim: 'user.name' }, { user: { name: 'ann' } }, 'user:ann'],
  [{ claim: 'user.name' }, { 'user.name': 'bob', user: { name: 'ann' } }, 'user:bob'],
  [{ claim: 'kubernetes.io.pod.name' }, { 'kubernetes.io': { pod: { name: 'web' } } }, 'user:web'],
  [{ claim: ['user.name', 'sub'] }, { user: { name: 'ann' } }, 'user:ann'],
  [{ claim: ['user.name', 'sub'] }, { user: {} }, 'user:maria'],
  [{ claim: ['user.name', 'sub'] }, { user: null }, 'user:maria'],
  [{ claim: ['user.name', 'sub'] }, { user: [{ name: 'ann' }] }, 'bad_token'],
  [{ audienceClaim: 'client.id' }, { aud: undefined, client: { id: 'shop' } }, 'user:maria'],
  [{ audienceClaim: 'client.id' }, { client: 'shop' }, 'bad_token'],
  [{ lowercase: true }, { sub: 'Ken\u212aÉ' }, 'user:ken\u212aÉ'],
  [{ audienceClaim: 'client_id' }, { aud: undefined, client_id: 'shop' }, 'user:maria'],
  [{ audienceClaim: 'client_id' }, { client_id: 'blog' }, 'bad_token'],
  [{}, { aud: ['blog', 'shop'] }, 'user:maria'],
  [{}, { nbf: Date.now() / 1000 + 900 }, 'bad_token'],
  [{ leeway: '1h' }, { nbf: Date.now() / 1000 + 900 }, 'user:maria'],
  [{ leeway: '1h' }, { exp: Date.now() / 1000 - 1 }, 'bad_token'],
])('with %j, a token with %j is %s', async (settings, claims, expected) => {
  expect(await field('subject', mapperWith(settings), await carrying(claims))).toBe(expected);
});

describe('an email', () => {
  const email = 'm@a';
  const nested = (user: object) => ({ user: { email, ...user } });
  const namespaced = 'https://shop.example/email';

  it.each<[string, Record<string, unknown>, boolean]>([
    ['email', { email }, true],
    ['email', { email, email_verified: 'true' }, true],
    ['email', { email, xms_edov: true }, true],
    ['email', { email, xms_edov: '1' }, true],
    ['email', { email, email_verified: null }, false],
    ['email', { email, email_verified: '' }, false],
    ['email', { email, xms_edov: false }, false],
    ['email', { email, xms_edov: '0' }, false],
    ['email', { email, xms_edov: null }, false],
    ['email', { email, email_verified: true, xms_edov: 'false' }, false],
    ['email', { email, email_verified: false, xms_edov: true }, false],
    ['user.email', nested({ email_verified: true }), true],
    ['user.email', nested({ email_verified: false }), false],
    ['user.email', { ...nested({}), email_verified: false }, false],
    [namespaced, { [namespaced]: email, [`${namespaced}_verified`]: false }, false],
  ])('in the claim %s of %j names a user and reaches the backend: %s', async (claim, claims, counts) => {
    const request = await carrying(claims);
    const headers = { 'x-email': claim };
    expect(await field('subject', mapperWith({ claim }), request)).toBe(counts ? 'user:m@a' : 'bad_token');
    expect(await map(mapperWith({ headers }), request)).toMatchObject({
      check: { subject: 'user:maria' },
      headers: counts ? new Map([['x-email', email]]) : undefined,
    });
    expect(await map(mapperWith({ claim, headers, allowUnverifiedEmail: true }), request)).toMatchObject({
      check: { subject: 'user:m@a' },
      headers: new Map([['x-email', email]]),
    });
  });
});

describe('a token that is bound to its sender', () => {
  const tokenFrom = [{ header: 'authorization' }, { header: 'x-token' }];

  it.each([{ jkt: 'a' }, { 'x5t#S256': 'a' }, { jwk: key.jwk }, { kid: 'a' }, '{"jkt":"a"}'])(
    'by the cnf %j needs allowBoundTokens',
    async (cnf) => {
      const request = await carrying({ cnf });
      expect(await map(mapperWith({}), request)).toMatchObject({
        refusal: { reason: 'bad_token', detail: expect.stringContaining('set allowBoundTokens') },
      });
      expect(await field('subject', mapperWith({ allowBoundTokens: true }), request)).toBe('user:maria');
    },
  );

  it.each([null, {}])('is not one with the cnf %j', async (cnf) => {
    expect(await field('subject', mapperWith({}), await carrying({ cnf }))).toBe('user:maria');
  });

  it.each(['authorization', 'x-token'])('by the DPoP scheme in %s needs allowBoundTokens', async (name) => {
    const under = (scheme: string, sent = token) => ({ headers: { [name]: `${scheme} ${sent}` } });
    const strict = mapperWith({ tokenFrom, ignoreForeignTokens: true });
    expect(await field('subject', strict, under('Bearer'))).toBe('user:maria');
    expect(await field('subject', strict, under('DPoP'))).toBe('bad_token');

    const lenient = mapperWith({ tokenFrom, allowBoundTokens: true });
    expect(await field('subject', lenient, under('DPoP', await key.sign({ cnf: { jkt: 'a' } })))).toBe('user:maria');
    expect(await field('subject', lenient, under('DPoP', await key.sign({ exp: 1 })))).toBe('bad_token');
  });
});

describe('tokenFrom', () => {
  const mapper = mapperWith({
    tokenFrom: [
      { header: 'authorization' },
      { cookie: 'session' },
      { header: 'X-Id-Token' },
      { query: 'access_token' },
    ],
  });

  it.each<[object, string]>([
    [{ headers: { cookie: 'a=b; session=TOKEN' } }, 'user:maria'],
    [{ headers: { cookie: 'session="TOKEN"' } }, 'user:maria'],
    [{ headers: { 'x-id-token': 'TOKEN' } }, 'user:maria'],
    [{ path: '/?a=b&access%5Ftoken=TOKEN' }, 'user:maria'],
    [{ headers: { cookie: 'session=; my_session=TOKEN' } }, web],
    [{ headers: { cookie: 'session=TOKEN; session=TOKEN' } }, 'bad_token'],
    [{ headers: { cookie: 'session=,session=TOKEN' } }, 'bad_token'],
    [{ headers: { 'x-id-token': 'TOKEN,TOKEN' } }, 'bad_token'],
    [{ path: '/?access_token=TOKEN&access_token=TOKEN' }, 'bad_token'],
    [{ headers: { authorization: 'Bearer opaque', cookie: 'session=TOKEN' } }, 'bad_token'],
  ])('reads %j as %s', async (request, expected) => {
    expect(await field('subject', mapper, JSON.parse(JSON.stringify(request).replaceAll('TOKEN', token)))).toBe(
      expected,
    );
  });

  it('looks nowhere else, also for a token that it has verified', async () => {
    const onlyCookie = mapperWith({ tokenFrom: [{ cookie: 'session' }] });
    expect(await field('subject', onlyCookie, { headers: { cookie: `session=${token}` } })).toBe('user:maria');
    expect(await field('subject', onlyCookie, await carrying({}))).toBe(web);
  });
});

it("ignores others' tokens under ignoreForeignTokens, and never a bad one of ours", async () => {
  const subject = (authorization: string) =>
    field('subject', mapperWith({ ignoreForeignTokens: true }), { headers: { authorization } });
  for (const foreign of ['opaque', 'a.b.c', await key.sign({ iss: 'other' })])
    expect(await subject(`Bearer ${foreign}`)).toBe(web);
  const bad = [
    await key.sign({ exp: 1 }),
    await key.sign({ aud: 'blog' }),
    token.replace(/[^.]*$/, ''),
    `opaque,Bearer ${token}`,
  ];
  for (const ours of bad) expect(await subject(`Bearer ${ours}`)).toBe('bad_token');
});

it('gives claims as headers that cannot break a request, and no unverified email', async () => {
  const mapper = mapperWith({
    headers: { 'X-Name': 'name', 'x-groups': 'groups', 'x-level': 'org.level', 'x-email': 'email', 'x-none': 'none' },
  });
  const claims = { name: 'é\r\n\ud800', groups: ['a,b', 'c'], org: { level: 3 }, email: 'm@a', email_verified: false };
  const { headers }: any = await map(mapper, await carrying(claims));
  expect(Object.fromEntries(headers)).toEqual({
    'x-name': '%C3%A9%0D%0A%EF%BF%BD',
    'x-groups': 'a%2Cb,c',
    'x-level': '3',
  });
});

it.each<[object, string]>([
  [{ issuer: 'shop', jwks: undefined }, 'no URL to discover it from'],
  [{ tokenFrom: [{ header: 'a', cookie: 'b' }] }, 'must be one of header, cookie and query'],
  [{ headers: { 'X-Ketogate-Subject': 'sub' } }, 'cannot carry a claim'],
  [{ headers: { ':path': 'sub' } }, 'cannot carry a claim'],
  [{ issuer: 'https://login.microsoftonline.com/{tenantid}/v2.0' }, 'list each tenant'],
  [{ issuer: 'https://sts.windows.net/{tenantId}/' }, 'list each tenant'],
  [{ issuer: 'https://login.microsoftonline.us/%7Btenant-id%7D/v2.0' }, 'list each tenant'],
  [{ issuer: 'https://login.microsoftonline.com/common/v2.0', jwks: undefined }, 'list each tenant'],
  [{ issuer: 'https://login.partner.microsoftonline.cn/organizations' }, 'list each tenant'],
  [{ leeway: 5 }, 'leeway'],
  [{ caFile: 'missing.pem' }, 'jwt.caFile: cannot be read'],
])('stops start-up with %j', async (settings, message) => {
  await expect((async () => mapperWith(settings).start())()).rejects.toThrow(message);
});

it.each([
  [{ issuer: `${issuerName}/`, jwks_uri: `${issuerName}/keys` }, 'names the issuer'],
  [{ issuer: 'https://login.microsoftonline.com/{tenantid}/v2.0' }, 'list each tenant'],
  [{ issuer: issuerName, jwks_uri: '/etc/keys.json' }, 'expected a URL'],
  [{ issuer: issuerName, jwks_uri: 'http://id.example/keys' }, 'is not HTTPS'],
  ['<html>', 'not an OpenID discovery document'],
])('refuses the discovery document %j', (document, message) => {
  expect(() => jwksUrlIn(JSON.stringify(document), issuerName)).toThrow(message);
});
