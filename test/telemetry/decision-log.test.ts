import { expect, test, vi } from 'vitest';
import { createDecisionLog } from '../../src/telemetry/decision-log.ts';
import { orders, serverWith, web, type Sent } from '../rollout/logs.ts';

const lineFor = (sent: Sent, mapping?: object) => JSON.parse(serverWith([], mapping)(sent));
const proxied = { trustedProxies: [web], trustedHops: 1 };

test.each([
  ['a check', '/orders'],
  ['a refusal', '/a//b'],
  ['a public route', '/healthz'],
])("the line for %s names the destination and the client's address", (_, path) => {
  const sent = { path, host: 'Orders.Shop:8080', address: '10.0.0.1', headers: { 'x-forwarded-for': '203.0.113.9' } };
  const mapping = { ...proxied, routes: [{ path: '/healthz', public: true }] };
  expect(lineFor({ ...sent, destination: { principal: orders, port: 8080 } }, mapping)).toMatchObject({
    logVersion: 2,
    destination: orders,
    host: 'orders.shop',
    port: 8080,
    address: '203.0.113.9',
  });
});

test('a field that the request lacks is left out', () => {
  expect(Object.keys(lineFor({ destination: {}, host: 'no host' })).join(' ')).toBe(
    'level time logVersion id requestId entryPoint namespace subject resource action mapping allowed reason detail policies almost durationMs msg',
  );
});

test("a token's user is logged with groups and principal, and no claim, query or header", () => {
  const assumed = { claims: { sub: 'maria', tier: 'SECRET' }, groups: ['group:support'] };
  const logged = lineFor(
    { path: '/?key=SECRET', headers: { cookie: 'SECRET' }, assumed },
    { identity: [{ header: { name: 'x-user' } }], trustedProxies: ['10.0.0.0/8'] },
  );
  expect(logged).toMatchObject({ subject: 'user:maria', principal: web, groups: ['group:support'] });
  expect(JSON.stringify(logged)).not.toContain('SECRET');
});

test('a path that the mapping renames stays out of the log', () => {
  const logged = lineFor({ path: '/reset/SECRET/' }, { routes: [{ path: '/reset/*', resource: 'reset' }] });
  expect(logged).toMatchObject({ resource: 'reset', renamed: true });
  expect(JSON.stringify(logged)).not.toContain('SECRET');
});

test('too many groups are cut, and marked', () => {
  const groups = Array.from({ length: 1000 }, (_, at) => `group:${String(at).padStart(10, '0')}`);
  expect(lineFor({ assumed: { groups } }).groups).toEqual([...groups.slice(0, 512), '…']);
});

test('a decision that writes no line works out no details', () => {
  const details = vi.fn(() => ({}));
  const record = createDecisionLog({ decisions: 'denied' } as any, { admits: () => true, write: vi.fn() } as any);
  const decision: any = {
    header: () => undefined,
    details,
    namespace: '',
    subject: '',
    resource: '',
    action: '',
    policies: [],
  };
  record({ ...decision, allowed: true });
  expect(details).not.toHaveBeenCalled();
  record({ ...decision, allowed: false });
  expect(details).toHaveBeenCalledOnce();
});
