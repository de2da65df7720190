import { once } from 'node:events';
import { connect } from 'node:http2';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import requestPaths from '../../cases/request-paths.json' with { type: 'json' };
import type { Server } from '../../support/ketogate.ts';
import { policy, role } from '../../support/objects.ts';
import { spiffe, type Envoy } from '../parts/envoy.ts';
import { lineWith, outcome, Parts } from './serving.ts';

const [web, admin] = [spiffe('shop', 'web'), spiffe('shop', 'admin')];
const inRange = (key: string, cidr: string) => [{ key, type: 'CIDRCondition', options: { cidr } }];
const equals = (values: Record<string, string>) =>
  Object.entries(values).map(([key, value]) => ({ key, type: 'StringEqualCondition', options: { equals: value } }));
const shop = { namespace: 'shop', flavor: 'path' } as const;

const objects = [
  role({ namespace: 'shop', id: 'frontends', members: [web] }),
  policy({ ...shop, id: 'reads', subjects: ['frontends'], resources: ['/orders/**'], actions: ['GET'] }),
  policy({ ...shop, subjects: [web], resources: ['/near'], conditions: inRange('remoteIPAddress', '127.0.0.2/32') }),
  policy({ ...shop, subjects: [web], resources: ['/six'], conditions: inRange('remoteIpAddress', '::1/128') }),
  policy({
    ...shop,
    subjects: [web],
    resources: ['/context'],
    conditions: equals({
      method: 'GET',
      path: '/context',
      host: 'orders.example',
      scheme: 'https',
      sourcePrincipal: web,
      destinationPrincipal: spiffe('shop', 'orders'),
      destinationIPAddress: '127.0.0.1',
      'header.X-Tier': 'gold,silver',
    }),
  }),
  policy({ ...shop, subjects: [admin] }),
  policy({
    namespace: 'shop',
    effect: 'deny',
    flavor: 'exact',
    subjects: [admin],
    resources: ['/vault'],
    actions: ['GET'],
  }),
  policy({ namespace: 'shop', effect: 'deny', resources: ['/vault/*'] }),
  policy({ namespace: 'billing', flavor: 'path', resources: ['/invoices'], conditions: equals({ 'ext.tier': 'a' }) }),
];

const parts = new Parts();
let server: Server;
let envoy: Envoy;

beforeAll(async () => {
  server = await parts.server(objects, { log: { decisions: 'all' } });
  // With failure_mode_allow, a denial shows that the answer was no gRPC error.
  envoy = await parts.envoy({
    grpc: server.grpc,
    destination: spiffe('shop', 'orders'),
    filter: { failure_mode_allow: true },
  });
});
afterAll(() => parts.stop());

/** Over HTTP/2, where Envoy takes methods and bytes that its HTTP/1 parser would not. */
async function overHttp2(through: Envoy, headers: Record<string, string>): Promise<number> {
  const pair = await through.authority.issue(admin);
  const session = connect(`https://127.0.0.1:${through.ports.mutualTls}`, { ...pair, ca: through.authority.cert });
  try {
    const [reply] = await once(session.request(headers).end().resume(), 'response');
    return reply[':status'];
  } finally {
    session.destroy();
  }
}

describe('the default mapping', () => {
  it('allows the right identity, method and path, and nothing else', async () => {
    expect(await outcome(envoy, '/orders/42?full=1', { as: web })).toBe('200');
    expect(await outcome(envoy, '/invoices', { as: web })).toBe('403 no_match');
    expect(await outcome(envoy, '/orders/42', { as: web, method: 'DELETE' })).toBe('403 no_match');
    expect(await outcome(envoy, '/orders/42', { as: spiffe('shop', 'other') })).toBe('403 no_match');
  });

  it('takes no identity from a plaintext client, whatever it calls itself', async () => {
    const headers = { 'x-envoy-downstream-service-cluster': web };
    expect(await outcome(envoy, '/orders/42', { headers })).toBe('403 no_identity');
  });

  it('judges the address of the TCP peer, not x-forwarded-for', async () => {
    expect(await outcome(envoy, '/near', { as: web, from: '127.0.0.2' })).toBe('200');
    const headers = { 'x-forwarded-for': '127.0.0.2' };
    expect(await outcome(envoy, '/near', { as: web, from: '127.0.0.3', headers })).toBe('403 no_match');
  });

  it('tries denies on the other spellings of a path', async () => {
    for (const path of ['/vault', '/vault/', '/%76ault', '/vault/a:b', '/vault/a%3Ab/']) {
      expect(await outcome(envoy, path, { as: admin }), path).toBe('403 explicit_deny');
    }
  });

  it('decides on the canonical path, and refuses one that has none', async () => {
    for (const [index, { target, path }] of requestPaths.cases.entries()) {
      const requestId = `path-${index}`;
      const { status, backend } = await envoy.request(target, { as: admin, headers: { 'x-request-id': requestId } });
      if (path !== null) {
        expect(backend?.path, target).toBe(target);
        expect((await lineWith(server.logs, { requestId })).resource).toBe(path);
      } else if (!target.startsWith('http://')) {
        // Envoy turns a few of them away by itself, and rewrites a target with a scheme before it asks.
        expect([400, 404], target).toContain(status);
        expect(backend, target).toBeUndefined();
      }
    }
    expect(await outcome(envoy, '//vault', { as: admin })).toBe('400 bad_path');
  });

  it('refuses raw bytes that are not UTF-8, where Envoy passes them on', async () => {
    const filter = { encode_raw_headers: true };
    const raw = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders'), filter });
    expect(await overHttp2(raw, { ':path': '/fine!' })).toBe(200);
    expect(await overHttp2(raw, { ':path': '/caf\xe9', 'x-request-id': 'raw' })).toBe(400);
    expect(await lineWith(server.logs, { requestId: 'raw' })).toMatchObject({ reason: 'bad_path' });
    await overHttp2(envoy, { ':path': '/caf\xe9', 'x-request-id': 'rewritten' });
    expect(await lineWith(server.logs, { requestId: 'rewritten' })).toMatchObject({ resource: '/caf!' });
  });

  it('denies a CONNECT, which has no path', async () => {
    const edit = (config: any) => {
      const [host] =
        config.static_resources.listeners[0].filter_chains[0].filters[0].typed_config.route_config.virtual_hosts;
      const upgrade_configs = [{ upgrade_type: 'CONNECT', connect_config: {} }];
      host.routes = [{ match: { connect_matcher: {} }, route: { cluster: 'backend', upgrade_configs } }];
    };
    const tunnel = await parts.envoy({ grpc: server.grpc, edit });
    expect(
      await overHttp2(tunnel, { ':method': 'CONNECT', ':authority': 'orders:443', 'x-request-id': 'tunnel' }),
    ).toBe(403);
    expect(await lineWith(server.logs, { requestId: 'tunnel' })).toMatchObject({ reason: 'not_http' });
  });

  it('does not let a method in lower case past a deny', async () => {
    expect(await overHttp2(envoy, { ':path': '/vault', ':method': 'get' })).toBe(403);
  });
});

describe.each([false, true])('with encode_raw_headers: %s', (encode_raw_headers) => {
  it('gives conditions the request, with repeated headers joined', async () => {
    const destination = spiffe('shop', 'orders');
    const through = await parts.envoy({ grpc: server.grpc, destination, filter: { encode_raw_headers } });
    const ask = (tiers: string[]) =>
      outcome(through, '/context', { as: web, headers: { host: 'Orders.Example.:8443', 'x-tier': tiers } });
    expect(await ask(['gold', 'silver'])).toBe('200');
    expect(await ask(['gold'])).toBe('403 no_match');
  });
});

describe('the namespace', () => {
  it('comes from context_extensions before the destination', async () => {
    const contextExtensions = { namespace: 'billing', tier: 'a' };
    const through = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders'), contextExtensions });
    expect(await outcome(through, '/invoices', { as: web })).toBe('200');
    expect(await outcome(through, '/orders/42', { as: web })).toBe('403 no_match');
  });

  it("is the instance's own for a gateway, unless the instance serves others too", async () => {
    const own = await parts.server(objects, { namespace: 'shop' });
    const shared = await parts.server(objects, { namespace: 'shop', kubernetes: { namespaces: ['*'] } });
    const ask = async ({ grpc }: Server) =>
      outcome(await parts.envoy({ grpc, destination: null }), '/orders/42', { as: web });
    expect(await ask(own)).toBe('200');
    expect(await ask(shared)).toBe('403 no_namespace');
  });
});

it('judges an IPv6 client, and is reached over IPv6', async () => {
  const { grpc } = await parts.server(objects, { grpc: { host: '::1' } });
  const through = await parts.envoy({ grpc, host: '::1', destination: spiffe('shop', 'orders') });
  expect(await outcome(through, '/six', { as: web })).toBe('200');
  expect(await outcome(through, '/near', { as: web })).toBe('403 no_match');
  expect(await outcome(envoy, '/six', { as: web })).toBe('403 no_match');
});

it('denies a check that is too large, even under failure_mode_allow', async () => {
  const filter = { failure_mode_allow: true, with_request_body: { max_request_bytes: 4 << 20 } };
  const through = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders'), filter });
  const post = (size: number) => outcome(through, '/upload', { as: admin, method: 'POST', body: 'x'.repeat(size) });
  expect(await post(3 << 20)).toBe('403 too_large');
  expect(await post(500_000)).toBe('200');
  expect(await through.stat('http.mutual_tls.ext_authz.error')).toBe(0);
});

it('denies the checks of the network filter, which have no HTTP part', async () => {
  const typed_config = {
    '@type': 'type.googleapis.com/envoy.extensions.filters.network.ext_authz.v3.ExtAuthz',
    stat_prefix: 'tcp',
    failure_mode_allow: true,
    grpc_service: { envoy_grpc: { cluster_name: 'ketogate' }, timeout: '10s' },
  };
  const edit = (config: any) =>
    config.static_resources.listeners[0].filter_chains[0].filters.unshift({ name: 'tcp', typed_config });
  const through = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders'), edit });
  await expect(through.request('/orders/42', { as: admin })).rejects.toThrow();
  expect(await lineWith(server.logs, { reason: 'not_http' })).toMatchObject({ subject: admin });
});
