import { expect, test, vi } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { validate } from '../../src/warnings/warnings.ts';
import type { PolicySpec, Stored } from '../../src/policy/model.ts';
import { checkOf, mapperOf } from '../request/mapped.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';

const many = <Item>(length: number, make: (n: number) => Item) => Array.from({ length }, (_, n) => make(n));
const deny = (spec: Partial<PolicySpec>) => policy({ effect: 'deny', ...spec });
const rolesOf = (member: string, ids: string[]) => ids.map((id) => role({ id, members: [member] }));
const onKey = (key: string, type: string, options = {}) => deny({ conditions: [{ key, type, options }] });

/** Each makes denies that do not apply, and a check, in which something has this size. */
const shapes: Record<string, (size: number) => [Stored[], Parameters<typeof check>[0]?]> = {
  'the key of a condition': (size) => [[onKey('k'.repeat(size), 'BooleanCondition', { value: true })]],
  'the key of an address': (size) => [[onKey('k'.repeat(size), 'CIDRCondition', { cidr: '10.0.0.0/8' })]],
  'a key that the index sorts by': (size) => [
    many(9, (n) => onKey('k'.repeat(size), 'StringEqualCondition', { equals: `${n}` })),
  ],
  'a subject that conditions compare': (size) => [
    many(9, () => onKey('owner', 'EqualsSubjectCondition')),
    { subject: 'a'.repeat(size), context: { owner: 'b'.repeat(size) } },
  ],
  'a path that many patterns are tried on': (size) => [
    [deny({ flavor: 'path', resources: many(9, (n) => `/${n}/*`) })],
    { resource: '/'.padEnd(size, 'a') },
  ],
  'the id of a role that is compared': (size) => [
    [deny({ subjects: ['x**'] }), ...many(9, (n) => role({ id: `${n}`.repeat(size), members: ['maria'] }))],
  ],
  'the id of a role that is looked up': (size) => [
    [...many(9, (n) => deny({ subjects: [`s${n}`] })), ...rolesOf('maria', ['r'.repeat(size)])],
  ],
  'the id of a role whose start is looked up': (size) => [
    [...many(9, (n) => deny({ subjects: [`r${n}r**`] })), ...rolesOf('maria', ['r'.repeat(size)])],
  ],
  'the number of roles with one id': (size) => [
    [deny({ subjects: ['x'] }), ...rolesOf('maria', [...'abcde']), ...rolesOf('omar', Array(size).fill('x'))],
  ],
};

test.each(Object.entries(shapes))('the budget counts %s', (_, shape) => {
  const reasonAt = (size: number) => {
    const [objects, asked] = shape(size);
    return engineWith([policy(), ...objects]).decide(check(asked), new Budget(0.01)).reason;
  };
  expect([reasonAt(8), reasonAt(8000)]).toEqual(['allowed', 'too_costly']);
});

test('IPv6 addresses cost more to read than one that is asked for again and again', () => {
  const keys = many(4, (n) => `ip${n}`);
  const engine = engineWith(keys.map((key) => onKey(key, 'CIDRCondition', { cidr: 'fd00::/8' })));
  const reasonFor = (address: (n: number) => string) => {
    const context = Object.fromEntries(keys.map((key, n) => [key, address(n)]));
    return engine.decide(check({ context }), new Budget(0.02)).reason;
  };
  expect([reasonFor(() => '::9'), reasonFor((n) => `::${n}`)]).toEqual(['no_match', 'too_costly']);
});

test('once the budget is spent, no further pattern is tried on any role', () => {
  const roles = rolesOf(
    'maria',
    many(200, (n) => `r${n}`),
  );
  const engine = engineWith([deny({ subjects: many(200, (n) => `x${n}**`) }), ...roles]);
  const budget = new Budget(0.05);
  const spend = vi.spyOn(budget, 'spend');
  expect(engine.decide(check(), budget).reason).toBe('too_costly');
  expect(spend.mock.results.filter(({ value }) => !value).length).toBeLessThan(5);
});

test('pairs are measured once, however many conditions ask', () => {
  const pairs = Object.assign([[1, 2]], { toJSON: vi.fn(() => [[1, 2]]) });
  const engine = engineWith(many(9, () => onKey('pairs', 'StringPairsEqualCondition')));
  expect(engine.decide(check({ context: { pairs } })).reason).toBe('no_match');
  expect(pairs.toJSON).toHaveBeenCalledOnce();
});

test("a request's host is parsed once, however many conditions ask", async () => {
  const { context } = await checkOf(mapperOf());
  const host = vi.fn(() => 'Shop:80');
  Object.defineProperty((context as any).request.sent, 'host', { get: host });
  expect([context.value('host'), context.value('host')]).toEqual(['shop', 'shop']);
  expect(host).toHaveBeenCalledOnce();
});

test.each([
  ['patterns', (texts: string[]) => policy({ flavor: 'exact', resources: texts })],
  ['members', (texts: string[]) => role({ id: 'all', members: texts })],
])('the search for warnings pauses among many %s', (_, holding) => {
  const pauses = [...validate(holding(many(1000, (n) => `t${n}`)).spec)];
  expect(pauses.length).toBeGreaterThan(50);
});

test('of thousands of unknown options, only the first are worded', () => {
  const options = Object.fromEntries(many(5000, (n) => [`k${n}`, 0]));
  expect(runNow(validate(onKey('part', 'ResourceContainsCondition', options).spec)).errors).toHaveLength(100);
});
