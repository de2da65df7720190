import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { line, orders, serverWith, web } from '../../rollout/logs.ts';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

const inShop = { namespace: 'shop', flavor: 'path' } as const;
const files = Object.fromEntries(
  [
    policy({ ...inShop, id: 'reads', resources: ['/orders/**'] }),
    policy({ ...inShop, id: 'reads-too', resources: ['/orders'] }),
    policy({ ...inShop, id: 'gold', resources: ['/gold'], when: 'claims.tier == "gold"' }),
    policy({ ...inShop, id: 'forgotten', resources: ['/old'] }),
    policy({ ...inShop, id: 'no-deletes', namespace: 'root', effect: 'deny', actions: ['DELETE'] }),
  ].map((object) => [`${object.namespace}/${object.spec.id}.yaml`, stringify(manifestOf(object))]),
);

const same = line({ reason: 'allowed' });
const broken = (id: number) =>
  line({ reason: 'allowed', action: 'DELETE', resource: `/orders/${id}`, policies: ['shop/reads'] });
const opened = line({ resource: '/orders/new' });
const unknown = line({ resource: '/gold' });
const all = [opened, unknown, same, broken(1), broken(2), line({ reason: 'bad_token', letThrough: true }), 'noise'];

const jwt = { issuer: 'https://login.example', audiences: ['shop'] };
const withGroups = (claim: string) => ({ identity: [{ jwt: { ...jwt, groups: [{ claim }] } }, 'principal'] });
const others = {
  'empty.log': 'starting\n',
  'default.yaml': { rootNamespace: 'root' },
  'public.yaml': { mapping: { routes: [{ path: '/**', public: true }] } },
  'template.yaml': { mapping: { resource: 'shop:{segments}' } },
  'groups.yaml': { mapping: withGroups('groups') },
  'roles.yaml': { mapping: withGroups('roles') },
};

function replay(lines: string[], ...flags: string[]) {
  const args = ['replay', '-', '--policies', 'shop', '--policies', 'root', ...flags];
  return ketogate(args, { cwd: scratchFolder({ ...files, ...others }), input: lines.join('\n') });
}
const inCluster = ['--root-namespace', 'root'];

test('reports the changes in groups, denials first, and ends with the unused allows', async () => {
  expect(await replay(all, ...inCluster)).toEqual({
    code: 1,
    stderr: 'used 6 of 7 lines, skipped 1 (1 not a decision)\n',
    stdout: `Let through by dry-run, and still denied
  1  GET /orders by ${web} in shop
     bad_token; to ${orders}

Newly denied
  2  DELETE /orders/* by ${web} in shop
     explicit_deny root/no-deletes; was shop/reads; to ${orders}

Newly allowed
  1  GET /orders/new by ${web} in shop
     allowed shop/reads; to ${orders}

Undetermined
  1  GET /gold by ${web} in shop
     shop/gold needs claims; to ${orders}

6 decisions: 1 same, 1 still denied, 2 newly denied, 1 newly allowed, 1 undetermined

Allows that no line needed
  shop/forgotten  shop/forgotten.yaml:1
`,
  });
});

test('--json prints the counts, the unused allows and the changes', async () => {
  const { changes, ...rest } = JSON.parse((await replay(all, ...inCluster, '--json')).stdout);
  expect(rest).toEqual({
    total: 6,
    same: 1,
    stillDenied: 1,
    nowDenied: 2,
    nowAllowed: 1,
    undetermined: 1,
    unchecked: [],
    unused: ['shop/forgotten'],
  });
  expect(changes).toMatchObject([
    { change: 'stillDenied', count: 1, reason: 'bad_token' },
    { change: 'nowDenied', count: 2, policy: 'root/no-deletes', resource: '/orders/*', example: '/orders/1' },
    { change: 'nowAllowed', count: 1, policy: 'shop/reads' },
    { change: 'undetermined', count: 1, policy: 'shop/gold', missing: 'claims' },
  ]);
});

test.each([
  ['the same', same, [0, 0]],
  ['newly allowed', opened, [0, 1]],
  ['undetermined', unknown, [0, 1]],
  ['let through and still denied', line({ resource: '/x', letThrough: true }), [0, 1]],
])('exit codes without and with --strict, for a line that is %s', async (_, text, codes) => {
  const results = await Promise.all([replay([text], ...inCluster), replay([text], ...inCluster, '--strict')]);
  expect(results.map(({ code }) => code)).toEqual(codes);
});

async function outcomeOf(lines: string[], ...flags: string[]) {
  const { code, stdout, stderr } = await replay(lines, ...inCluster, '--json', ...flags);
  return { code, stderr, ...JSON.parse(stdout) };
}

test('with --enforce, what dry-run let through is newly denied, or the same if it is now allowed', async () => {
  const [allowed, denied] = [line({ letThrough: true }), line({ resource: '/x', letThrough: true })];
  const refused = line({ reason: 'no_identity', letThrough: true });
  expect(await outcomeOf([allowed, denied, refused], '--enforce')).toMatchObject({ code: 1, same: 1, nowDenied: 2 });
  expect(await outcomeOf([allowed, line({ resource: '/x' })], '--enforce', '--strict')).toMatchObject({ code: 0 });
});

test('reads a JSON array with an item on each line', async () => {
  const array = `[${[same, same, broken(1), same].join(',\n')}]`;
  expect(await outcomeOf([array])).toMatchObject({ code: 1, total: 4, nowDenied: 1 });
});

test.each([
  [[same, same.slice(0, 90)], [], 'stdin: 1 decision cannot be read, the first at line 2 (damaged)'],
  [[same], ['empty.log'], 'empty.log: holds no decision'],
  [[line({ reason: 'allowed', mapping: 'lowercase=true' })], [], 'pass --config'],
])('what was not checked is named, and fails --strict: case %#', async (lines, logs, message) => {
  const unchecked = [expect.stringContaining(message)];
  expect(await outcomeOf(lines, ...logs)).toMatchObject({ code: 0, unchecked });
  expect(await outcomeOf(lines, ...logs, '--strict')).toMatchObject({ code: 1, unchecked });
});

test('the report says what was not checked', async () => {
  expect((await replay([same], 'empty.log')).stdout).toContain('Not checked\n  empty.log: holds no decision\n');
});

describe('--config', () => {
  const server = serverWith([policy({ ...inShop, resources: ['/orders/**'] })], withGroups('groups'));
  const user = { principal: '', assumed: { claims: { sub: 'maria', groups: ['staff'] } } };
  const log = [server({ path: '/orders/1', ...user }), server({ path: '/admin', ...user })];
  const oldLog = log.map((text) => text.replace(/"mapping":"[^"]*",/, ''));
  const asLogged = ['--logged-config', 'groups.yaml'];

  test.each([
    ['groups.yaml', log, [], { code: 0, same: 2 }],
    ['public.yaml', log, [], { code: 1, nowAllowed: 1 }],
    ['template.yaml', [same], [], { code: 1, nowDenied: 1 }],
    ['roles.yaml', log, [], { code: 1, undetermined: 2, unused: [] }],
    ['default.yaml', [same], [], { code: 0, same: 1, stderr: expect.stringContaining('which mapping wrote 1 line') }],
    ['roles.yaml', oldLog, [], { code: 1, same: 2, unchecked: [expect.stringContaining('pass --logged-config')] }],
    ['roles.yaml', oldLog, asLogged, { code: 1, undetermined: 2 }],
    ['groups.yaml', oldLog, asLogged, { code: 0, same: 2 }],
  ])('%s, case %#', async (config, lines, flags, expected) => {
    expect(await outcomeOf(lines, '--strict', '--config', config, ...flags)).toMatchObject(expected);
  });

  test('left out, takes each line as it was mapped', async () => {
    expect(await outcomeOf([...log, ...oldLog], '--strict')).toMatchObject({ code: 0, same: 4 });
  });
});

test('a log of denials names no allow as unused, and says why', async () => {
  const onTrial = line({ reason: 'allowed', dryRun: { allowed: false } });
  const { stdout, stderr } = await replay([opened, onTrial], ...inCluster, '--json');
  expect(JSON.parse(stdout).unused).toEqual([]);
  expect(stderr).toContain('the log holds only denials');
});

test('warns of denies that count only if their namespace is the root', async () => {
  expect((await replay([broken(1)])).stderr).toContain("name your cluster's with --root-namespace");
});

test("a caller's text cannot drive the terminal", async () => {
  const { stdout } = await replay([line({ subject: 'a\n\u001b[2J' })], ...inCluster);
  expect(stdout).toContain('by a\\u000a\\u001b[2J in shop');
});

test('a log without a decision fails the run', async () => {
  expect(await replay(['noise'])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('no decision'),
  });
});
