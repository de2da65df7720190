import fc from 'fast-check';
import { posix } from 'node:path';
import { describe, expect, it } from 'vitest';
import { field, map, mapperOf, orders } from '../mapped.ts';
import { hostSpellings, pathSpellings, teamRoutes } from '../spellings.ts';
import { scaled } from '../../support/depth.ts';

const shop = { host: '*.shop.example', namespace: 'shop' };
const billing = { host: 'api.example', path: '/billing/**', namespace: 'billing' };

describe('mapping.namespaces', () => {
  const mapper = mapperOf({ namespaces: ['routeMetadata', shop, billing] });

  it.each([
    [{ host: 'www.shop.example' }, 'shop'],
    [{ host: 'WWW.Shop.example.:8443' }, 'shop'],
    [{ host: 'api.example', path: '/billing' }, 'billing'],
    [{ host: 'api.example', path: '/billing/caf%C3%A9/?a=%2F' }, 'billing'],
    [{ host: 'www.shop.example', routeNamespace: 'blog' }, 'blog'],
    [{ host: 'not a host', routeNamespace: 'blog' }, 'blog'],
    [{ host: 'api.example', routeNamespace: 'blog', destination: orders }, 'shop'],
    [{ host: 'www.shop.example', destination: { principal: 'www.shop.example' } }, 'shop'],
    [{ host: 'www.shop.example', extensions: { namespace: 'blog' } }, 'blog'],
    [{ routeNamespace: 'blog', extensions: { namespace: 'blog' } }, 'blog'],
    [{ routeNamespace: 'blog', extensions: { namespace: 'shop' } }, 'no_namespace'],
    [{ host: 'www.shop.example', routeNamespace: 'Blog' }, 'no_namespace'],
    [{ host: 'www.shop.example', destination: { principal: 'spiffe://td/ns/blog' } }, 'no_namespace'],
    [{ host: 'api.example', path: '/billingx' }, 'no_namespace'],
    [{ host: 'shop.example' }, 'no_namespace'],
    [{ host: '' }, 'bad_request'],
    [{ host: '.a.shop.example' }, 'bad_request'],
    [{ host: 'api.example@www.shop.example' }, 'bad_request'],
    [{ host: 'api.example', path: '/%62illing/1' }, 'bad_path'],
    [{ host: 'api.example', path: '/billing/../a' }, 'bad_path'],
  ])('takes %j to %s', async (request, expected) => {
    expect(await field('namespace', mapper, request)).toBe(expected);
  });

  it('asks its sources in order', async () => {
    const hostFirst = mapperOf({ namespaces: [shop, 'routeMetadata'] });
    const at = (host: string, routeNamespace: string) => field('namespace', hostFirst, { host, routeNamespace });
    expect([await at('a.shop.example', 'blog'), await at('b.example', 'blog')]).toEqual(['shop', 'blog']);
    expect([await at('a.shop.example:80', 'shop'), await at('a.shop.example.', 'blog')]).toEqual([
      'shop',
      'no_namespace',
    ]);
  });

  it('keeps a public route from a request that belongs to no namespace', async () => {
    const withPublic = mapperOf({ namespaces: [shop], routes: [{ path: '/**', public: true }] });
    expect(await field('namespace', withPublic, { host: 'b.example' })).toBe('no_namespace');
  });

  it('says what a source needs, where none gives a namespace', async () => {
    expect(await map(mapper, { host: 'b.example' })).toMatchObject({
      refusal: { detail: expect.stringContaining('includeRouteMetadata: true') },
    });
  });

  it('ignores route metadata unless it is listed', async () => {
    const request = { routeNamespace: 'blog', host: 'a.shop.example' };
    expect(await field('namespace', mapperOf(), request)).toBe('default');
    expect(await field('namespace', mapperOf(), { ...request, extensions: { namespace: 'a' } })).toBe('a');
    expect(await field('namespace', mapperOf({ namespaces: [shop] }), request)).toBe('shop');
  });

  it.each([
    [[], 'mapping.namespaces: must not be empty'],
    [['routeMetaData'], 'did you mean "routeMetadata"?'],
    [[{ namespace: 'shop' }], 'mapping.namespaces[0]: must be routeMetadata, waypoint, or a namespace with a host'],
    [[{ waypoint: {}, ...shop }], 'mapping.namespaces[0]: must be routeMetadata'],
    [[{ host: 'a.example' }], 'mapping.namespaces[0].namespace: is missing'],
    [[{ ...shop, namespace: 'Shop' }], 'mapping.namespaces[0].namespace: expected a namespace'],
    [[{ ...shop, host: 'a.example:80' }], 'mapping.namespaces[0].host: "a.example:80" has a port'],
    [[{ ...shop, path: 'a/**' }], 'mapping.namespaces[0].path: "a/**" does not start with "/"'],
    [[{ ...shop, path: '/café/**' }], 'holds a character that clients escape'],
    [[shop, { ...billing, host: '{a,*.b}.shop.example' }], 'mapping.namespaces[1]: an earlier entry gives all'],
    [[{ path: '/**', namespace: 'web' }, shop], 'mapping.namespaces[1]: an earlier entry gives all'],
  ])('stops start-up with %j', (namespaces, message) => {
    expect(() => mapperOf({ namespaces })).toThrow(message);
  });
});

describe('no spelling of a host or path is decided in another namespace than a gateway routes it to', () => {
  const decoded = (path: string, escapes: RegExp) => path.replace(escapes, (escape) => decodeURIComponent(escape));
  // What gateways do before they route: each takes some of these steps.
  const hostSteps = [(host: string) => host.replace(/:\d*$/, ''), (host: string) => host.replace(/\.(?=(:\d*)?$)/, '')];
  const pathSteps = [
    (path: string) => decoded(path, /%(?!2f)[2-7][\da-f]/gi),
    (path: string) => decoded(path, /%2f/gi),
    (path: string) => path.replace(/;[^/]*/g, ''),
    (path: string) => path.replace(/;.*/, ''),
    (path: string) => path.replace(/\/+/g, '/'),
    (path: string) => posix.normalize(path),
    (path: string) => path.replace(/\/$/, ''),
  ];
  const outcomes = (text: string, steps: ((text: string) => string)[]) =>
    steps.reduce((texts, step) => [...new Set([...texts, ...texts.map(step)])], [text]);
  const routed = (host: string, path: string) =>
    teamRoutes.find(
      (route) =>
        (route.host.startsWith('*') ? host.endsWith(route.host.slice(1)) : host === route.host) &&
        (route.path?.endsWith('/**') ? `${path}/`.startsWith(route.path.slice(0, -2)) : (route.path ?? path) === path),
    )!.namespace;

  it.each([
    [{}, pathSteps],
    [{ allow: ['encodedSlash', 'doubleSlash', 'semicolon'] }, pathSteps],
    [{ allow: ['semicolon'], lowercase: true }, [...pathSteps, (path: string) => path.toLowerCase()]],
  ])('with the path options %j', async (options, steps) => {
    const mapper = mapperOf({ namespaces: teamRoutes, path: options });
    const decidedIn = new Set<string>();
    await fc.assert(
      fc.asyncProperty(hostSpellings, pathSpellings, async (host, path) => {
        const mapped = await map(mapper, { host, path });
        if (mapped.kind !== 'check') return;
        decidedIn.add(mapped.check.namespace);
        const paths = outcomes(path.split('?')[0]!, steps);
        const reached = outcomes(host.toLowerCase(), hostSteps).flatMap((name) => paths.map((it) => routed(name, it)));
        expect([...new Set(reached)]).toEqual([mapped.check.namespace]);
      }),
      { seed: 2, numRuns: scaled(3000), examples: [['api.example', '/status;a/b']] },
    );
    expect([...decidedIn].sort()).toEqual(['billing', 'shop', 'web']);
  });
});
