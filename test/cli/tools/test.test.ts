import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { shop, unruly, web } from './shop.ts';

async function run(files: Record<string, unknown>, args = ['.']) {
  const cwd = scratchFolder({ 'shop.yaml': shop, ...files });
  return { ...(await ketogate(['test', ...args], { cwd })), cwd };
}

const edit = { subject: 'maria', resource: 'posts:1', action: 'edit', context: { mfa: true } };
const exporting = { path: '/orders/export', principal: web, address: '10.0.0.1' };

it('runs checks and requests, and lists the policies that no case reached', async () => {
  const tests = [
    { name: 'no exports', request: exporting, expect: 'denied', reason: 'explicit_deny', policy: 'no-exports' },
    { request: { path: '/orders/1' }, expect: 'denied' },
  ];
  expect(await run({ 'shop.test.json': { tests } })).toMatchObject({
    code: 0,
    stdout: `shop.test.json
  ✓ no exports  (explicit_deny)
  ✓ GET /orders/1  (no_identity)

Policies that no case reached
  maria-edits  shop.yaml:29

2 passed, 0 failed; 2 of 3 policies reached
`,
  });
});

it('shows expected against actual, with the line and the explanation', async () => {
  const { code, stdout } = await run({
    'a.test.yaml': `tests:
  - { check: ${JSON.stringify(edit)}, expect: allowed }
  - { name: reads, check: { subject: maria, resource: "posts:1", action: read }, expect: allowed }
  - { request: ${JSON.stringify(exporting)}, expect: denied, reason: no_match }
  - { request: ${JSON.stringify(exporting)}, expect: denied, policy: web-reads-orders }`,
  });
  expect(code).toBe(1);
  expect(stdout).toContain('✗ reads  a.test.yaml:3\n      expected allowed, got denied (no_match)\n');
  expect(stdout).toContain('✗ action     "read" does not match "edit"');
  expect(stdout).toContain('expected denied (no_match), got denied (explicit_deny) by "no-exports"');
  expect(stdout).toContain('expected denied by "web-reads-orders", got denied (explicit_deny) by "no-exports"');
  expect(stdout).toContain('1 passed, 3 failed; 3 of 3 policies reached');
});

it('takes policies, config and namespace from the test file, and counts what any file reached', async () => {
  const { code, stdout } = await run(
    {
      'blog.json': manifestOf(policy({ namespace: 'blog', resources: ['post:7'] })),
      'tests/config.yaml': 'mapping: { resource: "{segments}" }',
      'tests/a.test.json': { policies: ['../shop.yaml'], tests: [{ check: edit, expect: 'allowed' }] },
      'tests/b_test.json': {
        policies: ['../shop.yaml', '../blog.json'],
        config: 'config.yaml',
        namespace: 'blog',
        tests: [
          { request: { path: '/post/7', principal: 'a' }, expect: 'allowed' },
          { request: { path: '/post/7', principal: 'a' }, namespace: 'shop', expect: 'denied' },
        ],
      },
    },
    ['tests'],
  );
  expect([code, stdout]).toEqual([0, expect.stringContaining('3 passed, 0 failed; 2 of 4 policies reached')]);
});

it('knows every deciding policy, not only the few that a verdict names', async () => {
  const objects = Array.from({ length: 8 }, () => policy());
  const tests = objects.map(({ spec }) => ({ check: edit, expect: 'allowed', policy: spec.id }));
  const files = { 'many.json': { kind: 'List', items: objects.map(manifestOf) }, 'cases.json': { tests } };
  const { stdout } = await run(files, ['cases.json', '--policies', 'many.json']);
  expect(stdout).toContain('8 passed, 0 failed; 8 of 8 policies reached');
});

it.each([
  [
    { tests: [{ check: edit, expect: 'allowed', polcy: 'a' }] },
    'tests[0].polcy: unknown field; did you mean "policy"?',
  ],
  [{ tests: [{ check: { ...edit, contxt: {} }, expect: 'allowed' }] }, 'did you mean "context"?'],
  [{ tests: [{ request: { path: '/', principle: 'a' }, expect: 'denied' }] }, 'did you mean "principal"?'],
  [{ tests: [{ check: edit, expect: 'allow' }] }, 'did you mean "allowed"?'],
  [{ tests: [{ check: { ...edit, subject: 7 }, expect: 'denied' }] }, 'put it in quotes'],
  [{ tests: [{ check: edit }] }, 'expect: is missing'],
  [{ tests: [{ expect: 'denied' }] }, 'expected either "check" or "request"'],
  [{ tests: [{ check: edit, request: exporting, expect: 'denied' }] }, 'expected either "check" or "request"'],
  [{ test: [] }, 'did you mean "tests"?'],
  [{ tests: [] }, 'has no cases'],
  ['# nothing yet', 'is empty'],
  [{ policies: ['nowhere'], tests: [{ check: edit, expect: 'denied' }] }, 'no such file'],
  [{ policies: ['a.test.yaml'], tests: [{ check: edit, expect: 'denied' }] }, 'no AccessPolicy or AccessRole'],
])('refuses the test file %j', async (content, cause) => {
  expect(await run({ 'a.test.yaml': content })).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

it('fails a run without test files', async () => {
  expect(await run({})).toMatchObject({ code: 1, stderr: expect.stringContaining('has no test files') });
});

it("writes JUnit XML in which users' text stays text", async () => {
  const tests = [
    { name: 'fine', check: edit, expect: 'allowed' },
    { name: unruly, check: { ...edit, subject: `${unruly}\ud800` }, expect: 'allowed' },
  ];
  const { code, stdout, cwd } = await run({ 'a.test.json': { tests } }, ['.', '--junit', 'out/junit.xml']);
  const xml = readFileSync(join(cwd, 'out/junit.xml'), 'utf8');
  expect(code).toBe(1);
  expect(xml).toContain('<testsuite name="a.test.json" tests="2" failures="1" errors="0">');
  expect(xml).toContain('name="\\u001b[2J\\u0007\\u202e&lt;b a=&quot;&amp;&quot;&gt;]]&gt;\ufffd"');
  expect(xml).toContain('<failure message="expected allowed, got denied (no_match)">');
  expect(xml.match(/<\/?\w+/g)?.join('')).toBe(
    '<testsuites<testsuite<testcase<testcase<failure</failure</testcase</testsuite</testsuites',
  );
  expect((xml + stdout).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});
