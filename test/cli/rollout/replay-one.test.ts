import { expect, test } from 'vitest';
import { line, serverWith } from '../../rollout/logs.ts';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

const inShop = { namespace: 'shop', flavor: 'path' } as const;
const objects = [
  policy({ ...inShop, id: 'gold', resources: ['/gold'], when: 'request.method == "GET" && claims.tier == "gold"' }),
  policy({
    ...inShop,
    id: 'team',
    resources: ['/team'],
    conditions: [{ key: 'claim.team', type: 'StringMatchCondition', options: { matches: 'ops' } }],
  }),
  policy({ ...inShop, id: 'reads', resources: ['/orders/**'], actions: ['GET'] }),
  policy({ ...inShop, id: 'no-debug', effect: 'deny', resources: ['/debug'], when: 'claims.tier != "gold"' }),
];
const cwd = scratchFolder({ 'all.json': { apiVersion: 'v1', kind: 'List', items: objects.map(manifestOf) } });
const silver = { assumed: { claims: { sub: 'maria', tier: 'silver', team: 'sales' } } };

async function explained(request: object, flags = ['--policies', 'all.json'], format: 'json' | 'text' = 'json') {
  const logged = serverWith(objects, {}, format)({ ...silver, ...request });
  const [id] = /[\da-f]{8}-[\da-f-]{27}/.exec(logged)!;
  const input = [line({ id: 'another' }), logged, 'noise'].join('\n');
  const { code, stdout } = await ketogate(['replay', '--id', id, '-', ...flags], { cwd, input });
  expect(code).toBe(0);
  return stdout;
}

test.each(['json', 'text'] as const)(
  'a %s log alone names the nearest allow, its failed part, and what it lacks',
  async (format) => {
    const stdout = await explained({ path: '/gold' }, [], format);
    expect(stdout).toMatch(/^denied: no_match\n/);
    expect(stdout).toContain('Nearly allowed by\n  shop/gold: its when was not true');
    expect(stdout).toContain('The log lacks claims, headers, and the query.');
  },
);

test.each([
  ['/gold', /\? when +depends on claims, which the log lacks\n +claims.tier == "gold" may have been false/],
  ['/team', /\? condition +depends on claim.team, which the log lacks/],
  ['/debug', /Decided by\n {2}shop\/no-debug.*\? when +depends on claims/s],
])('a claim is not blamed for being absent from the line of %s', async (path, expected) => {
  const stdout = await explained({ path });
  expect(stdout).toMatch(expected);
  expect(stdout).not.toMatch(/is missing|no such key|unreadable|not in the context|gave no groups/);
});

test('a part that the log does hold is named with its value', async () => {
  const stdout = await explained({ path: '/gold', method: 'PUT' });
  expect(stdout).toMatch(/✗ when .*\n +request.method == "GET" is false, as request.method is "PUT"\n/);
  expect(stdout).not.toContain('no such key');
});

test('where no allow got as far as its conditions, the files show the closest one', async () => {
  expect(await explained({ path: '/orders/1', method: 'PUT' })).toMatch(
    /reads .*✗ action +"PUT" does not match "GET"/s,
  );
});

test('a refusal is shown with its detail', async () => {
  expect(await explained({ path: '/a/../b' })).toContain('denied: bad_path: the path holds a "." or ".." segment');
});

test('--json has the line, its gaps and the traces', async () => {
  expect(JSON.parse(await explained({ path: '/gold' }, ['--json', '--policies', 'all.json']))).toMatchObject({
    almost: [{ policy: 'shop/gold', failed: 'when' }],
    lacks: ['claims', 'headers', 'the query'],
    byFiles: { reason: 'undetermined', missing: 'claims', notFound: [] },
  });
});

test('an id that is in no log is an error, and so is neither an id nor policies', async () => {
  const input = line({ id: 'another' });
  expect(await ketogate(['replay', '--id', 'gone', '-'], { cwd, input })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no decision has the id "gone"'),
  });
  expect(await ketogate(['replay', '-'], { cwd, input })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--policies'),
  });
});
