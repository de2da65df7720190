import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { asVersion1, line, web } from '../../rollout/logs.ts';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

test('writes commented policies from several logs, and counts what it skipped', async () => {
  const cwd = scratchFolder({ 'old.gz': gzipSync(`[pod/a/b] ${line({ resource: '/orders/1' })}\n`) });
  const later = line({ resource: '/orders/2', time: '2027-01-02T00:00:00Z' });
  const input = ['starting', later, line({ entryPoint: 'rest' }), line().slice(0, 100)].join('\n');
  const { code, stdout, stderr } = await ketogate(['suggest', 'old.gz', '-'], { cwd, input });
  expect(stdout.replace(/-[\da-f]{12}\n/, '-DIGEST\n')).toBe(`---
# 2 requests, first 2027-01-01T00:00:00.000Z, last 2027-01-02T00:00:00.000Z
#   2 by "${web}"
# Example: "GET" on "/orders/1" by "${web}"
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata:
  name: web-get-orders-DIGEST
  namespace: shop
spec:
  flavor: path
  effect: allow
  subjects:
    - ${web}
  resources:
    - '/orders/*'
  actions:
    - GET
  targets:
    serviceAccounts:
      - orders
`);
  expect(stderr).toContain('used 2 of 5 lines, skipped 3 (1 not a decision, 1 from REST, without --rest, 1 damaged)\n');
  expect(stderr).toContain('warning: stdin: 1 decision cannot be read, the first at line 4 (damaged)\n');
  expect(code).toBe(0);
});

test('--fold takes its count', async () => {
  const input = ['/img/a', '/img/b'].map((resource) => line({ resource })).join('\n');
  expect((await ketogate(['suggest', '-', '--fold', '2'], { input })).stdout).toContain("- '/img/*'");
});

test("--rest writes a policy in the flavor of Keto's route, and an old line one without targets", async () => {
  const rest = line({ entryPoint: 'rest', flavor: 'regex', subject: 'maria', resource: 'notes:1', action: 'read' });
  const { stdout } = await ketogate(['suggest', '-', '--rest'], { input: `${rest}\n${asVersion1(line())}` });
  expect(stdout.match(/(?<=flavor: )\w+/g)!.sort()).toEqual(['path', 'regex']);
  expect(stdout.match(/Warning: .* no targets/g)).toHaveLength(2);
});

test('--policies leaves out what those allow, deny or may allow by now', async () => {
  const inShop = { namespace: 'shop', flavor: 'path' } as const;
  const items = [
    policy({ ...inShop, resources: ['/open'] }),
    policy({ ...inShop, resources: ['/closed'], effect: 'deny' }),
    policy({ ...inShop, resources: ['/gold'], when: 'claims.tier == "gold"' }),
    role({ namespace: 'shop', id: 'staff', members: ['ken'] }),
  ].map(manifestOf);
  const cwd = scratchFolder({ 'policies.json': { apiVersion: 'v1', kind: 'List', items } });
  const lines = [
    ...['/open', '/closed', '/gold', '/new'].map((resource) => line({ resource })),
    line({ subject: 'staff' }),
  ];
  const args = ['suggest', '-', '--policies', 'policies.json'];
  const { stdout, stderr } = await ketogate(args, { cwd, input: lines.join('\n') });
  expect(stdout.match(/- \/.*/g)).toEqual(['- /new']);
  expect(stderr).toContain(
    "(1 allowed by now, 1 denied by a policy by now, 1 undetermined, 1 with a role's id as the subject)",
  );
});

test('a log with nothing to allow gives no output, and is no error', async () => {
  const result = await ketogate(['suggest', '-'], { input: line({ reason: 'allowed' }) });
  expect(result).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('nothing to suggest') });
});

test.each([
  [['empty'], 'no decision is in "empty"'],
  [['good', 'missing'], 'missing: no such file or folder'],
  [['.'], '.: is a folder'],
  [['good', 'corrupt'], 'corrupt: is corrupt gzip'],
  [['good', '--min-count', '0'], 'a whole number from 1'],
  [['good', '--fold', '1'], 'a whole number from 2'],
])('%j is an error, with no output', async (args, message) => {
  const cwd = scratchFolder({ empty: '', good: line(), corrupt: gzipSync(line()).fill(255, 10, 30) });
  const result = await ketogate(['suggest', ...args], { cwd });
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});

test.each(['suggest', 'replay'])('%s --help has examples', async (command) => {
  expect((await ketogate([command, '--help'])).stdout).toMatch(new RegExp(`\nExamples:\n.*ketogate ${command} `));
});
