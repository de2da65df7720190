import { join } from 'node:path';
import { expect, it } from 'vitest';
import { issuerName, keySetOf, signingKey } from '../../support/issuer.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { field, mapperOf, orders, web } from '../mapped.ts';

const [key, partnerKey] = await Promise.all([signingKey('a'), signingKey('a')]);
const folder = scratchFolder({ 'own.json': keySetOf(key), 'partner.json': keySetOf(partnerKey) });
const jwt = { issuer: issuerName, audiences: ['shop'], jwks: join(folder, 'own.json') };
const partner = { ...jwt, issuer: 'https://partner.example', jwks: join(folder, 'partner.json'), prefix: 'partner:' };
const trustedProxies = ['10.0.0.0/8'];
const token = await key.sign();
const bearer = { authorization: `Bearer ${token}` };

const chain = mapperOf({
  identity: [{ jwt }, { header: { name: 'X-User' } }, 'principal', { anonymous: 'guest' }],
  trustedProxies,
});
const subject = (request: object) => field('subject', chain, { address: '10.0.0.1', ...request });

it('takes the first source that is present', async () => {
  expect(await subject({ headers: { ...bearer, 'x-user': 'ann' } })).toBe('user:maria');
  expect(await subject({ headers: { authorization: 'Basic YTpi', 'x-user': 'ann' } })).toBe('user:ann');
  expect(await subject({})).toBe(web);
  expect(await subject({ principal: '' })).toBe('guest');
});

it('takes the bearer scheme in any letter case', async () => {
  expect(await subject({ headers: { authorization: `bEARER ${token}` } })).toBe('user:maria');
});

it.each([
  'Bearer',
  'Bearer opaque',
  'Bearer a.b.c',
  'Bearer\tTOKEN',
  'Bearer TOKEN,Bearer TOKEN',
  'Basic YTpi,Bearer TOKEN',
  'Bearer TOKEN x',
  'DPoP',
  'DPoP TOKEN',
  'dpop opaque',
  'Basic YTpi, DPoP TOKEN',
  'DPoP Bearer TOKEN',
])('does not fall through from %j', async (header) => {
  expect(await subject({ headers: { authorization: header.replaceAll('TOKEN', token) } })).toBe('bad_token');
});

it('ignores the header from a peer that is not a trusted proxy', async () => {
  expect(await subject({ address: '11.0.0.1', headers: { 'x-user': 'ann' } })).toBe(web);
  expect(await subject({ address: undefined, principal: '', headers: { 'x-user': 'ann' } })).toBe('guest');
});

it.each(['ann,bob', ',ann', ''])('refuses the header %j', async (name) => {
  expect(await subject({ headers: { 'x-user': name } })).toBe('no_identity');
});

it('keeps a user from passing for a workload', async () => {
  expect(await subject({ headers: { 'x-user': web } })).toBe(`user:${web}`);
});

it('confines a source to its namespaces, also for a token that it has verified before', async () => {
  const namespaces = ['shop'];
  const identity = [{ jwt: { ...jwt, namespaces } }, { header: { name: 'x-user', prefix: '', namespaces } }];
  const mapper = mapperOf({ identity, trustedProxies });
  const ask = (request: object) => field('subject', mapper, { address: '10.0.0.1', ...request });
  expect(await ask({ headers: bearer, destination: orders })).toBe('user:maria');
  expect(await ask({ headers: { 'x-user': 'ann' }, destination: orders })).toBe('ann');
  expect(await ask({ headers: { ...bearer, 'x-user': 'ann' } })).toBe('no_identity');
});

it("verifies a token by its own issuer's keys, where that issuer is in force", async () => {
  const mapper = mapperOf({ identity: [{ jwt }, { jwt: { ...partner, namespaces: ['shop'] } }, 'principal'] });
  const ask = (signed: string, destination = {}) =>
    field('subject', mapper, { headers: { authorization: `Bearer ${signed}` }, destination });
  const partners = await partnerKey.sign({ iss: partner.issuer });
  expect(await ask(token, orders)).toBe('user:maria');
  expect(await ask(partners, orders)).toBe('partner:maria');
  expect(await ask(partners)).toBe('bad_token');
  expect(await ask(await partnerKey.sign(), orders)).toBe('bad_token');
});
