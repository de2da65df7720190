import { expect, it } from 'vitest';
import { serverWith, web } from '../rollout/logs.ts';
import { policy } from '../support/objects.ts';

const allow = (id: string, spec: Parameters<typeof policy>[0] = {}) =>
  policy({ id, namespace: 'shop', subjects: [web], resources: ['/orders'], actions: ['GET'], ...spec });
const lineUnder = (...objects: ReturnType<typeof allow>[]) =>
  serverWith(objects)({ path: '/orders', headers: { 'x-plan': 'a-header-value' }, host: 'shop.example' });
const almostUnder = (...objects: ReturnType<typeof allow>[]) => JSON.parse(lineUnder(...objects)).almost;

const when = 'request.headers["x-plan"] == "pro"';

it.each([
  ['when', { when }],
  ['when', { when: 'claims.plan == "pro"' }],
  ['conditions', { conditions: [{ key: 'header.x-plan', type: 'StringEqualCondition', options: { equals: 'pro' } }] }],
  ['targets', { targets: { ports: [8443] } }],
  ['time', { expiresAt: '2020-01-01T00:00:00Z' }],
  ['time', { notBefore: '2999-01-01T00:00:00Z' }],
])('names an allow whose %s failed, and no value', (failed, spec) => {
  const line = lineUnder(allow('near', spec));
  expect(JSON.parse(line)).toMatchObject({ reason: 'no_match', almost: [{ policy: 'shop/near', failed }] });
  expect(line).not.toContain('a-header-value');
});

it('leaves out denies, dry-run allows, and allows for another subject, resource or action', () => {
  const others = [
    { effect: 'deny' as const },
    { dryRun: true },
    { subjects: ['other'] },
    { resources: ['/carts'] },
    { actions: ['PUT'] },
  ];
  for (const spec of others) expect(almostUnder(allow('other', { when, ...spec }))).toEqual([]);
});

it('names three allows at most, each once', () => {
  const many = [1, 2, 3, 4, 5, 6].map((n) =>
    allow(`p${n}`, { when, flavor: 'glob', resources: ['/orders', '/ord*', '*ers'] }),
  );
  const names = almostUnder(...many).map((entry: any) => entry.policy);
  expect([names.length, new Set(names).size]).toEqual([3, 3]);
});

it('is only in the line of a no_match', () => {
  expect(almostUnder(allow('near', { when }), allow('all'))).toBeUndefined();
  expect(almostUnder(allow('near', { when }), allow('none', { effect: 'deny' }))).toBeUndefined();
});
