import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { requestOf } from '../../../src/request/described-request.ts';
import type { Mapper } from '../../../src/request/mapping/mapper.ts';
import { createAuthority } from '../../support/certificates.ts';
import { activeAnswer, startEndpoint } from '../../support/introspection.ts';
import { issuerName, keySetOf, signingKey } from '../../support/issuer.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { checkOf, field, map, mapperOf } from '../mapped.ts';

const fileOf = (content: unknown) => join(scratchFolder({ file: content }), 'file');
const bearer = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
const seconds = () => Date.now() / 1000;

/** As Envoy with a timeout asks. The default is too long for a busy machine to matter. */
async function subjectOf(mapper: Mapper, token: string, timeout = 60_000) {
  const request = requestOf({ method: 'GET', path: '/', ...bearer(token) });
  const mapped = await mapper.map({ ...request, call: { timeout, metadata: () => undefined } });
  return mapped.kind === 'check' ? mapped.check.subject : mapped.kind === 'refused' && mapped.refusal.reason;
}

async function started(identity: unknown[], options = {}) {
  const mapper = mapperOf({ identity }, options);
  onTestFinished(() => mapper.stop());
  await mapper.start();
  return mapper;
}

async function setUp(answers: Record<string, unknown> = { good: activeAnswer }, settings = {}, options = {}) {
  const endpoint = await startEndpoint(answers);
  onTestFinished(endpoint.stop);
  const source = { introspection: { ...endpoint.source, ...settings } };
  return { endpoint, source, mapper: await started([source, 'principal'], options) };
}

function fakeClocks(...toFake: ('Date' | 'performance' | 'setTimeout' | 'clearTimeout')[]) {
  vi.useFakeTimers({ toFake });
  onTestFinished(() => void vi.useRealTimers());
}

it("makes an identity of the answer by jwt's settings, and logs in as RFC 6749 says", async () => {
  const answer = { ...activeAnswer, username: 'Maria', scope: 'read write' };
  const groups = [{ claim: 'scope', prefix: 'scope:', separator: ' ' }];
  const settings = { claim: 'username', lowercase: true, groups, headers: { 'x-scope': 'scope' }, challenge: true };
  const { mapper, endpoint } = await setUp({ 'a+b/=': answer }, settings, { onDemand: true });
  expect(await map(mapper, bearer('a+b/='))).toMatchObject({
    check: { subject: 'user:maria', groups: ['scope:read', 'scope:write'], context: { claims: answer } },
    headers: new Map([['x-scope', 'read write']]),
  });
  expect(mapper.identities.headerNames).toEqual(['x-scope']);
  expect(endpoint.headers.authorization).toBe(`Basic ${btoa('gate:a%3Ab%20c')}`);
  expect(await map(mapper, { principal: '' })).toMatchObject({ otherwise: { challenge: true } });
  expect(await field('subject', mapper, { headers: { authorization: 'DPoP a+b/=' } })).toBe('bad_token');
});

it('refuses every answer but that for an active access token of its audience', async () => {
  const flaws = [
    ...[false, 'true', 1, undefined].map((active) => ({ active })),
    ...['blog', [], undefined].map((aud) => ({ aud })),
    ...[{ exp: seconds() - 1 }, { exp: 'never' }, { nbf: seconds() + 600 }, { nbf: '0' }],
    ...[{ token_type: 'refresh_token' }, { token_use: 'refresh_token' }, { typ: 'Refresh' }, { typ: 'Offline' }],
    ...[{ typ: 'ID' }, { token_type: 'DPoP' }, { cnf: { jkt: 'a' } }, { sub: undefined }],
  ];
  const { mapper } = await setUp(Object.fromEntries(flaws.map((flaw, at) => [at, { ...activeAnswer, ...flaw }])));
  for (const [at, flaw] of flaws.entries())
    expect([flaw, await subjectOf(mapper, `${at}`)]).toEqual([flaw, 'bad_token']);
});

it('checks exp and nbf on each use, and asks again after cacheFor', async () => {
  fakeClocks('Date', 'performance');
  const { mapper, endpoint } = await setUp({ good: { ...activeAnswer, nbf: seconds() + 5, exp: seconds() + 15 } });
  const seen = [];
  for (let step = 0; step < 4; step++) {
    seen.push([await subjectOf(mapper, 'good'), endpoint.asked.length]);
    vi.advanceTimersByTime(10_000);
  }
  expect(seen).toEqual([
    ['bad_token', 1],
    ['user:maria', 1],
    ['bad_token', 1],
    ['bad_token', 2],
  ]);
});

it('shares one call between equal tokens, and no answer between sources', async () => {
  const [shop, blog] = [await setUp(undefined, { namespaces: ['default'] }), await setUp({}, { namespaces: ['blog'] })];
  const mapper = await started([shop.source, blog.source], { onDemand: true });
  const subjects = await Promise.all(Array.from({ length: 20 }, () => subjectOf(mapper, 'good')));
  expect(new Set(subjects)).toEqual(new Set(['user:maria']));
  expect([shop.endpoint.asked, blog.endpoint.asked]).toEqual([['good'], []]);
  expect(await field('subject', mapper, { ...bearer('good'), extensions: { namespace: 'blog' } })).toBe('bad_token');
});

it('bounds the calls for junk, and meanwhile keeps and renews a good token', async () => {
  fakeClocks('performance');
  const { mapper, endpoint } = await setUp(undefined, { cacheFor: '10ms' });
  await subjectOf(mapper, 'good');
  for (let round = 0; round < 12; round++) {
    await Promise.all(Array.from({ length: 200 }, (_, at) => subjectOf(mapper, `junk-${round}-${at}`)));
  }
  const calls = endpoint.asked.length;
  expect(calls).toBeLessThan(250);
  expect([await subjectOf(mapper, 'good'), endpoint.asked.length]).toEqual(['user:maria', calls]);
  vi.advanceTimersByTime(11);
  expect([await subjectOf(mapper, 'good'), endpoint.asked.length]).toEqual(['user:maria', calls + 1]);
  expect(await subjectOf(mapper, 'new')).toBe('not_ready');
  vi.advanceTimersByTime(1000);
  expect(await subjectOf(mapper, 'new')).toBe('bad_token');
});

it.each([
  [200, 150],
  [Infinity, 1000],
])('under a timeout of %d ms it waits %d, and keeps the late answer', async (timeout, wait) => {
  const { mapper, endpoint } = await setUp();
  fakeClocks('setTimeout', 'clearTimeout');
  let subject: unknown;
  void subjectOf(mapper, 'good', timeout).then((late) => (subject = late));
  let answer!: () => void;
  await new Promise<void>((asked) => (endpoint.delay = () => (asked(), new Promise<void>((done) => (answer = done)))));
  await vi.advanceTimersByTimeAsync(wait - 1);
  expect(subject).toBeUndefined();
  await vi.advanceTimersByTimeAsync(1);
  expect(subject).toBe('not_ready');
  vi.useRealTimers();
  answer();
  await eventually(() => expect(mapper.identities.verify('token', 'good', 'default')).toHaveProperty('subject'));
  expect(endpoint.asked).toEqual(['good']);
});

it('answers not_ready for a failing endpoint, follows no redirect, and keeps no failure', async () => {
  const warnings: unknown[] = [];
  const { mapper, endpoint } = await setUp(
    undefined,
    {},
    { log: { warn: (fields: unknown) => warnings.push(fields) } },
  );
  const elsewhere = (await setUp()).endpoint;
  const active = JSON.stringify(activeAnswer);
  for (const [status, body] of [
    [307, active],
    [401, active],
    [200, '<html>'],
    [200, '[]'],
    [200, active + ' '.repeat(70_000)],
  ] as const) {
    endpoint.fault = (_, response) => response.writeHead(status, { location: elsewhere.source.url }).end(body);
    expect(await subjectOf(mapper, 'good')).toBe('not_ready');
  }
  endpoint.fault = undefined;
  expect([await subjectOf(mapper, 'good'), elsewhere.asked, warnings.length]).toEqual(['user:maria', [], 1]);
});

it('trusts a private CA only by caFile', async () => {
  const authority = await createAuthority();
  const endpoint = await startEndpoint({ good: activeAnswer }, await authority.issue('127.0.0.1'));
  onTestFinished(endpoint.stop);
  const trusting = await started([{ introspection: { ...endpoint.source, caFile: fileOf(authority.cert) } }]);
  expect(await subjectOf(await started([{ introspection: endpoint.source }]), 'good')).toBe('not_ready');
  expect(await subjectOf(trusting, 'good')).toBe('user:maria');
});

describe('beside other sources', () => {
  it('gets the tokens that lack the form of a JWT, and no others, in any order', async () => {
    const key = await signingKey('a');
    const jwt = { issuer: issuerName, audiences: ['shop'], jwks: fileOf(keySetOf(key)), prefix: 'jwt:' };
    const { source, endpoint } = await setUp();
    const tokens = ['good', 'junk', await key.sign(), await key.sign({ iss: 'other' }), 'a.b.c'];
    const expected = ['user:maria', 'bad_token', 'jwt:maria', 'bad_token', 'bad_token'];
    for (const identity of [
      [{ jwt }, source],
      [source, { jwt }],
    ]) {
      const mapper = await started(identity, { onDemand: true });
      expect(await Promise.all(tokens.map((token) => subjectOf(mapper, token)))).toEqual(expected);
      const verified: any[] = await Promise.all(
        tokens.map(async (token) => mapper.identities.verify('token', token, 'default')),
      );
      expect(verified.map(({ subject, reason }) => subject ?? reason)).toEqual(expected);
      const assumed = (claims: object) =>
        mapper.map(requestOf({ method: 'GET', path: '/' }), { claims: { sub: 'a', iss: issuerName, ...claims } });
      expect([assumed({}), assumed({ active: true })]).toMatchObject([
        { check: { subject: 'jwt:a' } },
        { check: { subject: 'user:a' } },
      ]);
    }
    const inCookie = await started([{ jwt: { ...jwt, tokenFrom: [{ cookie: 'id' }] } }, source, 'anonymous']);
    expect(await subjectOf(inCookie, tokens[2]!)).toBe('bad_token');
    expect(new Set(endpoint.asked)).toEqual(new Set(['good', 'junk']));
  });

  it('never gets an API key', async () => {
    const { source, endpoint } = await setUp();
    const file = fileOf({ keys: [{ name: 'acme', sha256: createHash('sha256').update('listed').digest('hex') }] });
    const mapper = await started([source, { apiKey: { file } }]);
    expect((await checkOf(mapper, { headers: { 'x-api-key': 'listed' } })).subject).toBe('key:acme');
    for (const key of ['listed', `ketogate_${'5e'.repeat(32)}`]) expect(await subjectOf(mapper, key)).toBe('bad_token');
    expect(endpoint.asked).toEqual([]);
  });
});

describe('a config is refused', () => {
  const introspection = { url: 'https://id.example/', clientId: 'a', clientSecretFile: 'missing', audiences: ['shop'] };
  it.each([
    [[{ introspection: { ...introspection, audiences: undefined } }], 'audiences'],
    [[{ introspection: { ...introspection, url: 'http://id.example/' } }], 'only over HTTPS'],
    [[{ introspection: { ...introspection, url: 'https://a:b@id.example/' } }], 'a password'],
    [[{ introspection }, { introspection: { ...introspection, namespaces: ['blog'] } }], 'the same token'],
    [[{ introspection }, { apiKey: { file: 'a', tokenFrom: [{ header: 'Authorization' }] } }], 'the same token'],
    [[{ introspection }], 'clientSecretFile: cannot be read'],
  ])('%#: %j', (identity, cause) => expect(started(identity)).rejects.toThrow(cause));
});
