import { describe, expect, test } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { validate } from '../../src/warnings/warnings.ts';
import conditions from '../cases/conditions.json' with { type: 'json' };
import glob from '../cases/glob.json' with { type: 'json' };
import path from '../cases/path.json' with { type: 'json' };
import regex from '../cases/regex.json' with { type: 'json' };
import { check, engineWith, policy, role } from '../support/objects.ts';

describe.each([
  ['glob', glob],
  ['regex', regex],
  ['path', path],
] as const)('the %s flavor', (flavor, { cases }) => {
  test.each(cases)('$pattern on $value gives $matches', ({ pattern, value, matches }) => {
    const everything = { subjects: ['maria'], actions: ['read'] };
    const one = policy({ flavor, ...everything, resources: [pattern] });
    expect(runNow(validate(one.spec)).errors.length > 0).toBe(matches === 'error');
    expect(engineWith([one]).decide(check({ resource: value })).allowed).toBe(matches === true);

    // Among the whole table, the policy is reached through the branches of the index.
    const others = cases.map((other, n) => policy({ flavor, subjects: [`other-${n}`], resources: [other.pattern] }));
    expect(engineWith([...others, one]).decide(check({ resource: value })).allowed).toBe(matches === true);
  });
});

describe('conditions', () => {
  test.each(conditions.cases as any[])('$type $options on $value gives $holds', (row) => {
    const spec = { subjects: ['staff'], conditions: [{ key: 'k', type: row.type, options: row.options ?? {} }] };
    const staff = role({ id: 'staff', members: ['maria'] });
    const asked = check({ resource: row.resource ?? 'notes', context: 'value' in row ? { k: row.value } : {} });
    const deny = policy({ ...spec, effect: 'deny' });

    expect(engineWith([staff, policy(spec)]).decide(asked).allowed).toBe(row.holds === true);
    expect(engineWith([staff, policy(), deny]).decide(asked).allowed).toBe(row.holds === false);
    expect(runNow(validate(deny.spec)).errors.length > 0).toBe(row.holds === 'invalid');
  });
});
