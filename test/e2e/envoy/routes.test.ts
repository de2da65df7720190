import { afterAll, beforeAll, expect, it } from 'vitest';
import type { Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { spiffe, type Envoy, type RequestOptions } from '../parts/envoy.ts';
import { outcome, Parts } from './serving.ts';

const [gateway, web] = [spiffe('default', 'gateway'), spiffe('default', 'web')];

const objects = [
  // As it was written for Keto: a plain user name, a resource with colons, and a key of its own for the address.
  policy({
    flavor: 'exact',
    subjects: ['peter'],
    resources: ['blog_posts:2'],
    actions: ['read'],
    conditions: [{ key: 'callerAddress', type: 'CIDRCondition', options: { cidr: '192.168.0.0/16' } }],
  }),
  policy({ subjects: [web], resources: ['files:**', 'admin:**', 'at:orders:shop.example:7'] }),
  policy({ effect: 'deny', resources: ['files:secret', 'admin:keys'] }),
];

const mapping = {
  identity: [{ header: { name: 'x-user', prefix: '' } }, 'principal'],
  resource: '{segments}',
  trustedHops: 1,
  trustedProxies: [gateway],
  path: { allow: ['encodedSlash', 'doubleSlash', 'semicolon'], lowercase: true },
  routes: [
    { path: '/healthz', public: true, namespaces: ['shop'] },
    { path: '/blog/posts/*', resource: 'blog_posts:{1}', actions: { GET: 'read', DELETE: 'delete' } },
    { path: '/blog_posts/**', action: 'read' },
    { path: '/where/*', resource: 'at:{destination}:{host}:{1}' },
  ],
};

const parts = new Parts();
let server: Server;
let envoy: Envoy;

beforeAll(async () => {
  server = await parts.server(objects, { mapping });
  envoy = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders') });
});
afterAll(() => parts.stop());

const peter = (forwarded?: string | string[]): RequestOptions => ({
  as: gateway,
  headers: { 'x-user': 'peter', ...(forwarded && { 'x-forwarded-for': forwarded }) },
});

it('guards HTTP traffic with a policy written for Keto', async () => {
  const inside = peter('192.168.0.5');
  expect(await outcome(envoy, '/blog/posts/2', inside)).toBe('200');
  expect(await outcome(envoy, '/blog_posts/2', inside)).toBe('200');
  expect(await outcome(envoy, '/blog/posts/3', inside)).toBe('403 no_match');
  expect(await outcome(envoy, '/blog/posts/2', { ...inside, method: 'DELETE' })).toBe('403 no_match');
  expect(await outcome(envoy, '/blog/posts/2', { ...inside, method: 'PUT' })).toBe('403 no_action');
});

it('counts hops from the right of x-forwarded-for, over all its repeats', async () => {
  expect(await outcome(envoy, '/blog/posts/2', peter(['8.8.8.8', '192.168.0.5']))).toBe('200');
  expect(await outcome(envoy, '/blog/posts/2', peter('192.168.0.5, 8.8.8.8'))).toBe('403 no_match');
  expect(await outcome(envoy, '/blog/posts/2', peter())).toBe('403 no_match');
});

it('sees the peer as the last hop where Envoy has use_remote_address', async () => {
  const appending = await parts.envoy({ grpc: server.grpc, connectionManager: { use_remote_address: true } });
  expect(await outcome(appending, '/blog/posts/2', { ...peter('192.168.0.5'), from: '127.0.0.2' })).toBe(
    '403 no_match',
  );
});

it('does not let a client forge a separator', async () => {
  expect(await outcome(envoy, '/files/a', { as: web })).toBe('200');
  expect(await outcome(envoy, '/files:a', { as: web })).toBe('403 no_match');
});

it('fills in the destination, the host and a capture', async () => {
  expect(await outcome(envoy, '/where/7', { as: web, headers: { host: 'SHOP.example.:1' } })).toBe('200');
  expect(await outcome(envoy, '/where/7', { as: web, headers: { host: 'other.example' } })).toBe('403 no_match');
});

it('opens a public route in its namespace only, and removes the subject header', async () => {
  const { backend } = await envoy.request('/healthz', { as: web, headers: { 'x-ketogate-subject': 'root' } });
  expect(backend?.headers).not.toHaveProperty('x-ketogate-subject');
  const elsewhere = await parts.envoy({ grpc: server.grpc, destination: spiffe('billing', 'invoices') });
  expect(await outcome(elsewhere, '/healthz', { as: web })).toBe('403 no_match');
  const named = await parts.envoy({ grpc: server.grpc, contextExtensions: { namespace: 'shop' } });
  expect(await outcome(named, '/healthz')).toBe('200');
});

it('lets in what the path options allow, unchanged, but not past a deny or a route', async () => {
  const path = '/Files/a%2Fb//c;v=1';
  expect((await envoy.request(path, { as: web })).backend?.path).toBe(path);
  for (const other of ['/FILES/Secret', '/files/secret;v=1', '/files//secret', '/admin/%2Fkeys']) {
    expect(await outcome(envoy, other, { as: web }), other).toBe('403 explicit_deny');
  }
  for (const other of ['/files/..;/admin', '/files/a%2F..%2Fsecret', '/blog/posts;x/2']) {
    expect(await outcome(envoy, other, { as: web }), other).toBe('400 bad_path');
  }
});
