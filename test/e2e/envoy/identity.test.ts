import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { signingKey, startIssuer } from '../../support/issuer.ts';
import type { Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { eventually } from '../../support/wait.ts';
import { spiffe, type Envoy, type RequestOptions } from '../parts/envoy.ts';
import { outcome, Parts } from './serving.ts';

const [gateway, web] = [spiffe('default', 'gateway'), spiffe('default', 'web')];
const [key, nextKey, forger] = await Promise.all([
  signingKey('one', 'RS256'),
  signingKey('two'),
  signingKey('one', 'RS256'),
]);
const bearer = async (token: Promise<string>) => ({ authorization: `Bearer ${await token}` });

const parts = new Parts();
let issuer: Awaited<ReturnType<typeof startIssuer>>;
let server: Server;

beforeAll(async () => {
  issuer = parts.keep(await startIssuer(key));
  const staffOnly = [{ key: 'claim.staff', type: 'BooleanCondition', options: { value: true } }];
  server = await parts.server(
    [policy({ resources: ['/me'] }), policy({ resources: ['/staff'], conditions: staffOnly })],
    {
      mapping: {
        identity: [{ jwt: issuer.source }, { header: { name: 'x-user' } }, 'principal', { anonymous: 'anonymous' }],
        trustedProxies: [gateway, '127.0.0.9/32'],
      },
    },
  );
});
afterAll(() => parts.stop());

/** The subject that the backend is told, or else the denial. */
async function subject(envoy: Envoy, options: RequestOptions) {
  const { backend, status, body } = await envoy.request('/me', options);
  return backend?.headers['x-ketogate-subject'] ?? `${status} ${JSON.parse(body).error.reason}`;
}

describe.each([false, true])('with encode_raw_headers: %s', (encode_raw_headers) => {
  let envoy: Envoy;
  beforeAll(async () => {
    envoy = await parts.envoy({ grpc: server.grpc, filter: { encode_raw_headers } });
    await eventually(async () =>
      expect(await outcome(envoy, '/me', { headers: await bearer(key.sign()) })).toBe('200'),
    );
  });

  it('takes the token, then the header, then the principal, then anonymous', async () => {
    const named = { 'x-user': 'ann' };
    expect(await subject(envoy, { as: gateway, headers: { ...named, ...(await bearer(key.sign())) } })).toBe(
      'user:maria',
    );
    expect(await subject(envoy, { as: gateway, headers: named })).toBe('user:ann');
    expect(await subject(envoy, { as: gateway })).toBe(gateway);
    expect(await subject(envoy, {})).toBe('anonymous');
  });

  it('believes the header from trusted proxies only', async () => {
    const headers = { 'x-user': 'ann' };
    expect(await subject(envoy, { from: '127.0.0.9', headers })).toBe('user:ann');
    expect(await subject(envoy, { as: web, headers })).toBe(web);
    expect(await subject(envoy, { from: '127.0.0.8', headers })).toBe('anonymous');
  });

  it('refuses a repeated header, and a token beside another', async () => {
    expect(await subject(envoy, { as: gateway, headers: { 'x-user': ['ann', 'bob'] } })).toBe('403 no_identity');
    const authorization = ['Basic YTpi', `Bearer ${await key.sign()}`];
    expect(await subject(envoy, { as: web, headers: { authorization } })).toBe('401 bad_token');
  });

  it('answers a bad token with 401, though the principal would have been allowed', async () => {
    for (const token of [forger.sign(), key.sign({ exp: 1 }), key.sign({ aud: 'other' }), key.sign({ iss: 'other' })]) {
      const { status, headers } = await envoy.request('/me', { as: web, headers: await bearer(token) });
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer error="invalid_token"']);
    }
  });

  it('lets conditions see verified claims', async () => {
    expect(await outcome(envoy, '/staff', { headers: await bearer(key.sign({ staff: true })) })).toBe('200');
    expect(await outcome(envoy, '/staff', { headers: await bearer(key.sign()) })).toBe('403 no_match');
  });

  it("overwrites the client's subject header, escaping what a header cannot hold", async () => {
    const headers = { ...(await bearer(key.sign({ sub: 'zoë\r\nx: 1' }))), 'x-ketogate-subject': ['root', 'admin'] };
    expect(await subject(envoy, { headers })).toBe('user:zo%C3%AB%0D%0Ax: 1');
  });
});

it('keeps answering while the issuer hangs, and follows its keys once it is back', async () => {
  const envoy = await parts.envoy({ grpc: server.grpc });
  const withToken = async (token: Promise<string>) => subject(envoy, { headers: await bearer(token) });
  const hanging: { destroy(): void }[] = [];
  issuer.keys = [nextKey];
  issuer.fault = (request) => hanging.push(request);
  await eventually(async () => expect(await withToken(nextKey.sign())).toBe('503 not_ready'));
  expect(await withToken(key.sign({ sub: 'new' }))).toBe('user:new');
  expect(await subject(envoy, { as: web })).toBe(web);

  issuer.fault = undefined;
  hanging.forEach((request) => request.destroy());
  await eventually(async () => expect(await withToken(nextKey.sign())).toBe('user:maria'));
  expect(await withToken(key.sign())).toBe('401 bad_token');
});
