import { SignJWT, UnsecuredJWT } from 'jose';
import type { RequestListener } from 'node:http';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { readLocation } from '../../../src/request/identity/location.ts';
import type { MapperOptions } from '../../../src/request/mapping/mapper.ts';
import { keptByEach } from '../../support/heap.ts';
import { issuerName, signingKey, startIssuer, type SigningKey } from '../../support/issuer.ts';
import { eventually } from '../../support/wait.ts';
import { checkOf, field, map, mapperOf } from '../mapped.ts';

const [first, second, stranger] = await Promise.all([signingKey('one'), signingKey('two'), signingKey('one')]);
const unpublished = await signingKey('three');
const now = () => Date.now() / 1000;
const carrying = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });

async function setUp(keys: SigningKey[], settings: object = {}, options?: MapperOptions) {
  const issuer = await startIssuer(...keys);
  const mapper = mapperOf({ identity: [{ jwt: { ...issuer.source, ...settings } }, 'principal'] }, options);
  onTestFinished(() => (mapper.stop(), issuer.stop()));
  const subject = async (token: string | Promise<string>) => field('subject', mapper, carrying(await token));
  return { issuer, mapper, subject };
}

afterEach(() => void vi.useRealTimers());

describe('a token', () => {
  it.each(['RS256', 'PS256', 'ES384', 'EdDSA'])('may be signed with %s, unless algorithms says no', async (alg) => {
    const key = await signingKey('k', alg);
    expect(await (await setUp([key])).subject(key.sign())).toBe('user:maria');
    expect(await (await setUp([key], { algorithms: ['ES256'] })).subject(key.sign())).toBe('bad_token');
  });

  it('gives the chosen claim as the subject, and its own claims to conditions', async () => {
    const { mapper } = await setUp([first], { claim: 'email', prefix: '' });
    const { subject, context } = await checkOf(mapper, carrying(await first.sign({ email: 'm@a', staff: true })));
    expect([subject, context.value('claim.staff'), context.value('claim.toString')]).toEqual(['m@a', true, undefined]);
  });

  it('identifies nobody if it was made for another purpose', async () => {
    const { subject } = await setUp([first]);
    for (const typ of ['logout+jwt', 'secevent+jwt', 'dpop+jwt', 'application/Logout+JWT', ['dpop+jwt']]) {
      expect(await subject(first.sign({}, { typ })), String(typ)).toBe('bad_token');
    }
    expect(await subject(first.sign({ events: { 'http://schemas.openid.net/event/backchannel-logout': {} } }))).toBe(
      'bad_token',
    );
    for (const typ of ['JWT', 'at+jwt', 'Bearer']) expect(await subject(first.sign({}, { typ }))).toBe('user:maria');
  });

  it('names nobody by an unverified email, unless allowUnverifiedEmail is set', async () => {
    const tokens = [false, 'false', 0, true, 'true', undefined].map((email_verified) =>
      first.sign({ email: 'm@a', email_verified }),
    );
    const subjects = async (settings: object) =>
      Promise.all(tokens.map((await setUp([first], { claim: 'email', ...settings })).subject));
    expect(await subjects({})).toEqual([...Array(3).fill('bad_token'), ...Array(3).fill('user:m@a')]);
    expect(await subjects({ allowUnverifiedEmail: true })).toEqual(Array(6).fill('user:m@a'));
  });

  const claims = { iss: issuerName, aud: 'shop', sub: 'maria', exp: now() + 3600 };
  const publicKeyAsSecret = Buffer.from(JSON.stringify(first.jwk));

  it.each<[string, () => string | Promise<string>]>([
    ['signature', () => stranger.sign()],
    ['key', () => second.sign()],
    [`issuer is "https://other.example", expected "${issuerName}"`, () => first.sign({ iss: 'https://other.example' })],
    ['"aud" is "blog", expected "shop"', () => first.sign({ aud: ['blog'] })],
    ['"aud"', () => first.sign({ aud: undefined })],
    ['"exp"', () => first.sign({ exp: undefined })],
    ['expired', () => first.sign({ exp: now() - 1 })],
    ['expired', () => first.sign({ exp: now() - 60 })],
    ['"nbf"', () => first.sign({ nbf: now() + 600 })],
    ['"sub"', () => first.sign({ sub: '' })],
    ['"sub"', () => first.sign({ sub: ['SECRET'] })],
    ['"sub"', () => first.sign({ sub: '\ud800' })],
    ['limit', () => first.sign({ padding: 'x'.repeat(16_000) })],
    ['signed JWT', () => new UnsecuredJWT(claims).encode()],
    ['algorithm', () => `${new UnsecuredJWT(claims).encode()}AAAA`],
    ['algorithm', () => new SignJWT(claims).setProtectedHeader({ alg: 'HS256', kid: 'one' }).sign(publicKeyAsSecret)],
  ])('is refused, and the log says no more than %s (%#)', async (cause, make) => {
    const { mapper } = await setUp([first]);
    const mapped = await map(mapper, carrying(await make()));
    expect(mapped).toMatchObject({ refusal: { reason: 'bad_token', detail: expect.stringContaining(cause) } });
    expect(JSON.stringify(mapped)).not.toMatch(/SECRET|eyJ/);
  });

  it('needs no promise once it is verified, until it expires', async () => {
    const { mapper, subject } = await setUp([first]);
    const token = await first.sign();
    await subject(token);
    expect(map(mapper, carrying(token))).toMatchObject({ check: { subject: 'user:maria' } });
    vi.setSystemTime(Date.now() + 3601_000);
    expect(await subject(token)).toBe('bad_token');
  });

  it('lends its signature to no other claims once it is verified', async () => {
    const { subject } = await setUp([first]);
    const token = await first.sign();
    await subject(token);
    const [header, , signature] = token.split('.');
    const [, payload] = (await stranger.sign({ sub: 'admin' })).split('.');
    expect(await subject(`${header}.${payload}.${signature}`)).toBe('bad_token');
    expect(await subject(token)).toBe('user:maria');
  });

  it('is forgotten when many others have come since', async () => {
    const { mapper, subject } = await setUp([first]);
    const oldest = await first.sign();
    await subject(oldest);
    for (let jti = 0; jti < 300; jti++) await subject(first.sign({ jti, padding: 'x'.repeat(11_000) }));
    expect(map(mapper, carrying(oldest))).toBeInstanceOf(Promise);
  });

  it.each<[object, (token: string, padding: string) => object]>([
    [{ cookie: 'session' }, (token, padding) => ({ headers: { cookie: `other=${padding}; session=${token}` } })],
    [{ header: 'authorization' }, (token, padding) => carrying(' '.repeat(padding.length) + token)],
    [{ query: 'token' }, (token, padding) => ({ path: `/?token=${token}&other=${padding}` })],
  ])('is remembered without the text around it in %j', async (place, requestWith) => {
    const { mapper } = await setUp([first], { tokenFrom: [place] });
    const padding = 'x'.repeat(1 << 20);
    const send = async (jti: number) =>
      expect(await field('subject', mapper, requestWith(await first.sign({ jti }), padding))).toBe('user:maria');
    expect(await keptByEach(20, send)).toBeLessThan(padding.length / 4);
  });

  it('without a key id is tried on each key', async () => {
    const [a, b, c] = await Promise.all([signingKey(undefined), signingKey(undefined), signingKey(undefined)]);
    const { subject } = await setUp([a, b]);
    expect([await subject(b.sign()), await subject(c.sign())]).toEqual(['user:maria', 'bad_token']);
  });
});

describe('keys', () => {
  it.each([
    ['a new id', second],
    ['the old id', stranger],
  ])('rotate under %s, and tokens of the withdrawn key stop working', async (_, next) => {
    vi.useFakeTimers({ toFake: ['performance'] });
    const { issuer, subject } = await setUp([first]);
    const old = await first.sign();
    expect(await subject(old)).toBe('user:maria');
    issuer.keys = [next];
    vi.advanceTimersByTime(2000);
    await eventually(async () => expect(await subject(next.sign())).toBe('user:maria'));
    expect(await subject(old)).toBe('bad_token');
  });

  it.each([
    ['an unknown key', unpublished],
    ['a wrong signature', stranger],
  ])("that rotate just after %s was met make a new key's token try again", async (_, other) => {
    vi.useFakeTimers({ toFake: ['performance'] });
    const { issuer, subject } = await setUp([first]);
    expect(await subject(first.sign())).toBe('user:maria');
    vi.advanceTimersByTime(2000);
    expect(await subject(other.sign())).toBe('bad_token');
    await eventually(() => expect(issuer.fetches).toBe(2));
    issuer.keys = [first, second];
    for (const sub of ['maria', 'ken']) expect(await subject(second.sign({ sub }))).toBe('not_ready');
    vi.advanceTimersByTime(2000);
    expect(await subject(second.sign())).toBe('user:maria');
  });

  it("that were fetched since a key was first asked for refuse all that key's tokens, so clients get new ones", async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    const { subject } = await setUp([first]);
    expect([await subject(second.sign()), await subject(unpublished.sign())]).toEqual(['bad_token', 'not_ready']);
    vi.advanceTimersByTime(2000);
    for (const key of [second, unpublished, second]) expect(await subject(key.sign({ sub: 'ken' }))).toBe('bad_token');
  });

  it('give an offline command no reason to try again', async () => {
    const { subject } = await setUp([first], {}, { onDemand: true });
    for (const key of [second, unpublished]) expect(await subject(key.sign())).toBe('bad_token');
  });

  it('are fetched again every five minutes, so that a withdrawn one is noticed', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const { issuer, mapper, subject } = await setUp([first, second]);
    await mapper.start();
    const token = await first.sign();
    expect(await subject(token)).toBe('user:maria');
    issuer.keys = [second];
    vi.advanceTimersByTime(5 * 60_000);
    await eventually(async () => expect(await subject(token)).toBe('bad_token'));
  });

  it('are fetched once for a flood of tokens with unknown keys', async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    const { issuer, subject } = await setUp([first]);
    await Promise.all(Array.from({ length: 20 }, () => subject(second.sign())));
    for (const key of [second, stranger]) expect(await subject(key.sign())).toBe('bad_token');
    expect(issuer.fetches).toBe(1);
  });

  it.each<[string, RequestListener]>([
    ['hangs', () => undefined],
    ['hangs in mid-answer', (_, response) => response.write('{')],
    ['fails', (_, response) => response.writeHead(500).end('{"keys":[]}')],
    ['redirects', (_, response) => response.writeHead(302, { location: '/keys' }).end()],
    ['cuts the connection', (request) => request.destroy()],
    ['sends a page', (_, response) => response.end('<html>')],
    ['sends too much', (_, response) => response.end(`{"keys":[]}${' '.repeat(2 << 20)}`)],
  ])('keep working while the issuer %s, which costs only requests that need a new one', async (_, fault) => {
    const { issuer, mapper, subject } = await setUp([first], {}, { keyWait: 20 });
    await eventually(async () => expect(await subject(first.sign())).toBe('user:maria'));
    vi.useFakeTimers({ toFake: ['performance'] });
    vi.advanceTimersByTime(3600_000);
    issuer.fault = fault;
    expect(await subject(second.sign())).toBe('not_ready');
    await eventually(() => expect(issuer.fetches).toBe(2));
    expect(await subject(second.sign())).toBe('not_ready');
    expect(await subject(first.sign({ sub: 'new' }))).toBe('user:new');
    expect(await subject(stranger.sign())).toBe('bad_token');
    expect(map(mapper)).toMatchObject({ kind: 'check' });
  });

  it('need not be there at start-up, and the warning holds no secret of the URL', async () => {
    const warn = vi.fn();
    const issuer = await startIssuer(first);
    onTestFinished(issuer.stop);
    issuer.fault = (_, response) => response.writeHead(503).end();
    const jwks = `${issuer.source.jwks.replace('//', '//user:SECRET@')}?key=SECRET`;
    const { mapper, subject } = await setUp([], { jwks }, { log: { warn } });
    await mapper.start();
    expect(await subject(first.sign())).toBe('not_ready');
    expect(warn.mock.calls[0]?.[0]).toEqual({ jwks: issuer.source.jwks, cause: 'the answer has status 503' });
    issuer.fault = undefined;
    await eventually(async () => expect(await subject(first.sign())).toBe('user:maria'));
  });

  it('are given up on when the answer does not end', async () => {
    const { issuer } = await setUp([]);
    issuer.fault = (_, response) => response.write('{');
    await expect(readLocation(issuer.source.jwks, 50, new AbortController().signal)).rejects.toThrow('within 50 ms');
  });
});
