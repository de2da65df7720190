import { describe, expect, test } from 'vitest';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { validate } from '../../src/warnings/warnings.ts';
import type { PolicySpec } from '../../src/policy/model.ts';
import { duplicateIdWarnings } from '../../src/warnings/duplicate-id.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';

function findings(spec: Partial<PolicySpec>) {
  const { errors, warnings } = runNow(validate(policy({ subjects: ['maria'], actions: ['GET'], ...spec }).spec));
  return { errors: errors.map(describeProblem), warnings: warnings.map(describeProblem) };
}

const conditions = (count: number) =>
  Array.from({ length: count }, (_, n) => ({ key: `k${n}`, type: 'EqualsSubjectCondition', options: {} }));
const nested = (open: string, close: string, depth: number) => open.repeat(depth) + close.repeat(depth);

describe('a limit takes its value and refuses one more, naming both', () => {
  test.each<[string, (n: number) => Partial<PolicySpec>, number, string]>([
    ['length', (n) => ({ resources: ['😀'.repeat(n)] }), 2048, 'has 2049 characters, the limit is 2048'],
    ['glob nesting', (n) => ({ resources: [nested('{', '}', n)] }), 32, 'is nested 33 deep, the limit is 32'],
    ['group nesting', (n) => ({ flavor: 'regex', resources: [`<${nested('(', ')', n)}>`] }), 32, 'is nested 33 deep'],
    ['bracket nesting', (n) => ({ flavor: 'regex', resources: [nested('<', '>', n)] }), 32, 'is nested 33 deep'],
    ['patterns', (n) => ({ resources: Array(n).fill('a') }), 10_000, 'has 10001 patterns, the limit is 10000'],
    ['terms', (n) => ({ resources: Array(n).fill('a*'.repeat(1000)) }), 100, 'has 202000 wildcards, options and texts'],
    ['conditions', (n) => ({ conditions: conditions(n) }), 64, 'has 65 conditions, the limit is 64'],
    ['size', (n) => ({ flavor: 'regex', resources: [`<${'a{1000}'.repeat(n)}>`] }), 5, 'has a size of 12000'],
  ])('%s', (_, spec, limit, message) => {
    expect(findings(spec(limit)).errors).toEqual([]);
    expect(findings(spec(limit + 1)).errors).toEqual([expect.stringContaining(message)]);
    expect(engineWith([policy(), policy({ ...spec(limit + 1), effect: 'deny' })]).decide(check()).reason).toBe(
      'explicit_deny',
    );
  });

  test.each([String.raw`(?i)` + String.raw`[b-\x{1e000}]`.repeat(100), String.raw`^\pL{900}$`, '((a{100}){100}){100}'])(
    'an expression that is slow to compile is refused unseen by re2js: %#',
    (body) =>
      expect(findings({ flavor: 'regex', resources: [`<${body}>`] }).errors).toEqual([
        expect.stringContaining('the limit is 10000'),
      ]),
  );
});

describe('an error names the field, the cause and the fix', () => {
  test.each<[Partial<PolicySpec>, string]>([
    [
      { flavor: 'path', resources: ['/a', '/orders/{id}'] },
      'resources[1]: "/orders/{id}" has the placeholder "{id}"; write "*" for any segment',
    ],
    [{ flavor: 'path', resources: ['/*a*b'] }, 'more than one "*" in a segment; use the regex flavor'],
    [{ flavor: 'path', resources: ['/{a,b}{c,d}{e,f}'] }, 'more than two "{…}" in a segment; use the regex flavor'],
    [{ flavor: 'regex', resources: ['<(?!a)>'] }, 'RE2 has no look-around'],
    [{ resources: ['[c-a]'] }, 'has the reversed range "c-a"; write "a-c"'],
    [
      { conditions: [{ key: 'ip', type: 'CIDRCondition', options: {} }] },
      'conditions.ip.options.cidr: is missing, expected a string',
    ],
    [
      { conditions: [{ key: 'k', type: 'ResourceContainsCondition', options: { valeu: 'x' } }] },
      'did you mean "value"?',
    ],
    [
      { effect: 'deny', conditions: [{ key: 'k', type: 'cidrCondition', options: {} }] },
      'did you mean "CIDRCondition"?',
    ],
  ])('%j', (spec, message) => expect(findings(spec).errors).toEqual([expect.stringContaining(message)]));
});

describe('warnings', () => {
  test.each<[Partial<PolicySpec>, string]>([
    [{ resources: ['a:<.+>'] }, 'use the regex flavor'],
    [{ flavor: 'regex', resources: ['a:*'] }, 'write "<.*>"'],
    [{ flavor: 'exact', resources: ['a:*'] }, 'use the glob flavor'],
    [{ subjects: ['*'] }, 'write "**" for every subject'],
    [{ flavor: 'path', subjects: ['*'] }, 'write "**" for every subject'],
    [{ resources: ['/admin/*'] }, 'use the path flavor'],
    [{ subjects: ['cluster.local/ns/a/sa/b'] }, 'write "spiffe://cluster.local/ns/a/sa/b"'],
    [{ flavor: 'path', actions: ['get'] }, 'write "GET"'],
    [{ actions: [] }, 'actions: is empty'],
    [{ subjects: ['zoe\u0308'] }, 'Unicode form NFC'],
    [{ conditions: [{ key: 'k', type: 'MoonPhaseCondition', options: {} }] }, 'so this grants nothing'],
    [
      { conditions: [{ key: 'k', type: 'EqualsSubjectCondition', options: { x: 1 } }] },
      'is no option of EqualsSubjectCondition',
    ],
  ])('%j', (spec, message) =>
    expect(findings(spec)).toEqual({ errors: [], warnings: [expect.stringContaining(message)] }),
  );

  test.each<Partial<PolicySpec>>([
    { resources: ['/admin/**'] },
    { flavor: 'regex', resources: ['a:<.*>'] },
    { flavor: 'path', resources: ['/a/*'], actions: ['*'] },
    { actions: ['get'] },
  ])('none for %j', (spec) => expect(findings(spec)).toEqual({ errors: [], warnings: [] }));

  test('for an id that stands twice on the routes of one flavor', () => {
    const mine = role({ id: 'a', flavor: 'glob' });
    expect(
      duplicateIdWarnings(mine, [mine, role({ id: 'a', flavor: 'exact' }), role({ id: 'a', namespace: 'blog' })]),
    ).toEqual([]);
    expect(duplicateIdWarnings(mine, [role({ id: 'a' })])).toHaveLength(1);
  });
});

test('groups of one name may stand in several places of a pattern', () => {
  const engine = engineWith([policy({ flavor: 'regex', resources: ['<(?P<n>a)+>:<(?P<n>b)+>'] })]);
  expect(engine.decide(check({ resource: 'aa:b' })).allowed).toBe(true);
});
