import { describe, expect, it } from 'vitest';
import { unreadable } from '../../../src/input/unreadable.ts';
import { engineWith, policy } from '../../support/objects.ts';
import { checkOf, field, map, mapperOf, orders, web } from '../mapped.ts';

it('maps principal, path and method by default, without a promise', () => {
  expect(map(mapperOf(), { path: '/orders/42?x=1', destination: orders })).toMatchObject({
    check: { namespace: 'shop', subject: web, resource: '/orders/42', action: 'GET' },
  });
});

it.each([
  [{ principal: '' }, 'no_identity'],
  [{ path: '' }, 'not_http'],
  [{ method: 'delete' }, 'no_action'],
  [{ principal: 'x'.repeat(8193) }, 'too_large'],
])('refuses case %#', async (request, reason) => {
  expect(await field('subject', mapperOf(), request)).toBe(reason);
});

describe('the namespace', () => {
  const to = (principal: string) => ({ destination: { principal } });

  it.each([
    [{ destination: orders, extensions: { namespace: 'billing' } }, 'billing', 'billing'],
    [{ destination: orders }, 'shop', 'shop'],
    [{}, 'default', 'no_namespace'],
    [to('gateway.example'), 'default', 'no_namespace'],
    [to('spiffe://example.org/orders'), 'default', 'no_namespace'],
    [to('spiffe://example.org/ns/shop'), 'no_namespace', 'no_namespace'],
    [to('spiffe://example.org/eu/ns/shop/sa/orders'), 'no_namespace', 'no_namespace'],
    [to('spiffe://example.org/ns/shop/sa/orders/ns/other/sa/x'), 'no_namespace', 'no_namespace'],
    [{ destination: orders, extensions: { namespace: '' } }, 'no_namespace', 'no_namespace'],
    [{ extensions: { namespace: 'Shop' } }, 'no_namespace', 'no_namespace'],
  ])('of %j is %s, and %s where many are watched', async (request, alone, shared) => {
    expect(await field('namespace', mapperOf({}, { watches: ['default', 'root'] }), request)).toBe(alone);
    expect(await field('namespace', mapperOf({}, { watches: ['*'] }), request)).toBe(shared);
    expect(await field('namespace', mapperOf({}, { watches: ['default', 'shop'] }), request)).toBe(shared);
  });

  it('must be one that the instance holds, for a public route too', async () => {
    const mapper = mapperOf({ routes: [{ path: '/', public: true }] }, { holds: (name) => name === 'default' });
    expect(await field('namespace', mapper)).toBe('public');
    expect(await field('namespace', mapper, { destination: orders })).toBe('no_namespace');
  });
});

describe('the context', () => {
  const request = {
    path: '/a%20b?secret',
    host: 'Shop.Example:80',
    address: '10.0.0.1',
    destination: { ...orders, address: '10.0.0.2', port: 8080 },
    headers: { 'X-Real-Ip': '10.0.0.3' },
    extensions: { 'a.b': 'c' },
  };

  it.each([
    ['remoteIPAddress', '10.0.0.1'],
    ['remoteIpAddress', '10.0.0.1'],
    ['destinationIPAddress', '10.0.0.2'],
    ['destinationPort', '8080'],
    ['destinationPrincipal', orders.principal],
    ['sourcePrincipal', web],
    ['method', 'GET'],
    ['path', '/a b'],
    ['host', 'shop.example'],
    ['scheme', 'http'],
    ['header.X-Real-IP', '10.0.0.3'],
    ['header.absent', undefined],
    ['claim.sub', undefined],
    ['ext.a.b', 'c'],
    ['ext.constructor', undefined],
  ])('has %s, for every kind of condition', async (key, value) => {
    const { context } = await checkOf(mapperOf(), request);
    expect([context.value(key), context.address(key)]).toEqual([value, value]);
  });

  it.each(['clientIP', 'client.ip', 'header', '__proto__', ''])('has only an address under %j', async (key) => {
    const { context } = await checkOf(mapperOf(), request);
    expect([context.value(key), context.address(key)]).toEqual([undefined, '10.0.0.1']);
  });

  it.each(['remoteIPAddress', 'own'])('without an address fails an allow and holds a deny under %s', async (key) => {
    const conditions = [{ key, type: 'CIDRCondition', options: { cidr: '0.0.0.0/0' } }];
    const check = await checkOf(mapperOf());
    expect(engineWith([policy({ conditions })]).decide(check).reason).toBe('no_match');
    expect(engineWith([policy(), policy({ effect: 'deny', conditions })]).decide(check).reason).toBe('explicit_deny');
  });
});

describe("the client's address", () => {
  const mapper = mapperOf({ trustedHops: 2, trustedProxies: ['10.0.0.0/8', 'fd00::/8', orders.principal] });

  it.each([
    [{ address: '10.1.1.1' }, '6.6.6.6, 1.2.3.4 ,10.0.0.9', '1.2.3.4'],
    [{ address: '::ffff:10.1.1.1' }, '2001:db8::1,10.0.0.9', '2001:db8::1'],
    [{ address: 'fd00::1' }, '1.2.3.4,10.0.0.9', '1.2.3.4'],
    [orders, '1.2.3.4,10.0.0.9', '1.2.3.4'],
    [{ address: '11.1.1.1' }, '1.2.3.4,10.0.0.9', '11.1.1.1'],
    [{ address: '10.1.1.1' }, '1.2.3.4', unreadable],
    [{ address: '10.1.1.1' }, '1.2.3.4,unknown,10.0.0.9', unreadable],
    [{ address: '10.1.1.1' }, undefined, unreadable],
    [{ address: '10.1.1.1' }, '203.0.113.9:4711,10.0.0.9', '203.0.113.9'],
    [{ address: '10.1.1.1' }, '[2001:db8::1]:443,10.0.0.9', '2001:db8::1'],
    [{ address: '10.1.1.1' }, '[2001:db8::1],10.0.0.9', '2001:db8::1'],
    [{ address: '10.1.1.1' }, '203.0.113.9:http,10.0.0.9', unreadable],
  ])('from %j with %j is %s', async (peer, forwarded, expected) => {
    const headers = forwarded === undefined ? undefined : { 'x-forwarded-for': forwarded };
    expect((await checkOf(mapper, { ...peer, headers })).context.value('remoteIPAddress')).toBe(expected);
  });

  it('is the peer without trustedHops, even if that is a trusted proxy', async () => {
    const request = { address: '10.1.1.1', headers: { 'x-forwarded-for': '1.2.3.4' } };
    const { context } = await checkOf(mapperOf({ trustedProxies: ['10.0.0.0/8'] }), request);
    expect(context.value('remoteIPAddress')).toBe('10.1.1.1');
  });
});
