import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { hostSpellings, pathSpellings, teamRoutes } from '../../request/spellings.ts';
import { scaled } from '../../support/depth.ts';
import type { Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { spiffe, type Envoy, type EnvoyOptions } from '../parts/envoy.ts';
import { outcome, Parts } from './serving.ts';

// Each team lets in its own customer and nobody else, so the subject that a backend sees tells whose policies decided.
const teams = ['shop', 'billing', 'web'];
const customerOf = (team: string) => spiffe('customers', team);
const objects = teams.map((team) => policy({ namespace: team, flavor: 'path', subjects: [customerOf(team)] }));

const parts = new Parts();
afterAll(() => parts.stop());

/** A route to a team's backend, which learns the team's name from a header. */
const routeTo = (team: string, match: object, settings: object = {}) => ({
  match,
  route: { cluster: 'backend' },
  request_headers_to_add: [{ header: { key: 'x-team', value: team } }],
  ...settings,
});

/** The teams whose customers get through, each with the backend that it reaches: `shop to shop`. */
async function admitted(envoy: Envoy, host: string, path: string): Promise<string[]> {
  const replies = teams.map((team) => envoy.request(path, { as: customerOf(team), headers: { host } }));
  return (await Promise.all(replies)).flatMap(({ backend }, at) =>
    backend ? `${teams[at]} to ${backend.headers['x-team']}` : [],
  );
}

describe('by host and path', () => {
  let server: Server;
  beforeAll(async () => {
    const path = { allow: ['encodedSlash', 'doubleSlash', 'semicolon'] };
    server = await parts.server(objects, { mapping: { namespaces: teamRoutes, path } });
  });

  const matchOf = (path = '/**') => {
    if (path === '/**') return { prefix: '/' };
    return path.endsWith('/**') ? { path_separated_prefix: path.slice(0, -3) } : { path };
  };
  const virtual_hosts = [...new Set(teamRoutes.map(({ host }) => host))].map((host) => ({
    name: host,
    domains: [host],
    routes: teamRoutes.filter((it) => it.host === host).map(({ namespace, path }) => routeTo(namespace, matchOf(path))),
  }));
  const cleaning = {
    normalize_path: true,
    merge_slashes: true,
    path_with_escaped_slashes_action: 'UNESCAPE_AND_FORWARD',
    strip_any_host_port: true,
    strip_trailing_host_dot: true,
  };

  describe.each([
    ['routes by the text as it was sent', {}, {}],
    ['cleans it first', cleaning, {}],
    [
      'ignores ports and parameters',
      {},
      { ignore_port_in_host_matching: true, ignore_path_parameters_in_path_matching: true },
    ],
  ])('behind an Envoy that %s', (_, manager, matching) => {
    let envoy: Envoy;
    beforeAll(async () => {
      const connectionManager = { ...manager, route_config: { virtual_hosts, ...matching } };
      envoy = await parts.envoy({ grpc: server.grpc, destination: null, connectionManager });
    });

    it.each([
      ['www.shop.example', '/billing/1', 'shop'],
      ['PAY.shop.example', '/', 'billing'],
      ['api.example', '/billing/1', 'billing'],
      ['api.example', '/billing/public/1', 'web'],
      ['api.example', '/status', 'shop'],
      ['other.example:8443', '/billing/1', 'web'],
    ])('%s%s is decided by %s', async (host, path, team) => {
      expect(await admitted(envoy, host, path)).toEqual([`${team} to ${team}`]);
    });

    it("no spelling reaches one team's backend under another's policies", async () => {
      const seen = new Set<string>();
      await fc.assert(
        fc.asyncProperty(hostSpellings, pathSpellings, async (host, path) => {
          for (const way of await admitted(envoy, host, path)) {
            expect(way).toMatch(/^(\w+) to \1$/);
            seen.add(way);
          }
        }),
        { seed: 3, numRuns: scaled(400) },
      );
      expect(seen.size).toBe(teams.length);
    });
  });
});

describe('by route metadata', () => {
  const ownedBy = (namespace: string) => ({
    metadata: { filter_metadata: { 'envoy-gateway': { resources: [{ kind: 'HTTPRoute', namespace, name: 'a' }] } } },
  });
  const claiming = (namespace: string) => ({
    typed_per_filter_config: {
      ext_authz: {
        '@type': 'type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute',
        check_settings: { context_extensions: { namespace } },
      },
    },
  });
  let envoy: Envoy;

  beforeAll(async () => {
    const server = await parts.server(objects, { mapping: { namespaces: ['routeMetadata'] } });
    const routes = [
      ...teams.map((team) => routeTo(team, { prefix: `/${team}` }, ownedBy(team))),
      routeTo('web', { prefix: '/claims-shop' }, { ...ownedBy('web'), ...claiming('shop') }),
      routeTo('web', { prefix: '/' }),
    ];
    const options: Partial<EnvoyOptions> = {
      filter: { route_metadata_context_namespaces: ['envoy-gateway'] },
      connectionManager: { route_config: { virtual_hosts: [{ name: 'all', domains: ['*'], routes }] } },
    };
    envoy = await parts.envoy({ grpc: server.grpc, destination: null, ...options });
  });

  it.each(teams)("the route of %s is decided by that team's policies", async (team) => {
    expect(await admitted(envoy, 'api.example', `/${team}/1`)).toEqual([`${team} to ${team}`]);
  });

  it.each(['/claims-shop', '/without-metadata'])('%s is refused', async (path) => {
    expect(await outcome(envoy, path, { as: customerOf('shop') })).toBe('403 no_namespace');
  });
});

it("a waypoint's header counts only on a connection without principals", async () => {
  const server = await parts.server(objects, { mapping: { identity: ['waypoint'], namespaces: ['waypoint'] } });
  const connectionManager = { forward_client_cert_details: 'ALWAYS_FORWARD_ONLY' };
  const envoy = await parts.envoy({ grpc: server.grpc, destination: null, connectionManager });
  const at = (team: string) => ({
    headers: { 'x-forwarded-client-cert': `By=${spiffe(team, 'waypoint')};URI=${customerOf('shop')}` },
  });
  expect(await outcome(envoy, '/', at('shop'))).toBe('200');
  expect(await outcome(envoy, '/', at('web'))).toBe('403 no_match');
  expect(await outcome(envoy, '/', { ...at('shop'), as: customerOf('web') })).toBe('403 no_namespace');
});
