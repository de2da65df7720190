import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { allow, commandsIn, deny, project, role } from '../diff/project.ts';
import { unruly } from './shop.ts';

const admin = allow('admin', { subjects: ['group:admins'], resources: ['/admin/**'] });
const onlyAdmins = { never: { resources: ['/admin/**'], except: ['group:admins'] } };
const aPasses = { always: { subjects: ['user:a'], resources: ['/a'], actions: ['GET'] } };

function tested(objects: object[], tests: object[], file: object = {}, config: object = { rootNamespace: 'root' }) {
  const suite = { policies: ['new.yaml'], config: 'c.json', namespace: 'shop', tests, ...file };
  const files = project([], objects, { 'a.test.json': suite, 'c.json': config });
  return { ...files, result: files.run('test a.test.json --junit report.xml') };
}

it.each<[string, object[], object, object?]>([
  ['never, with an excused group', [admin], onlyAdmins],
  [
    'never, with an excused role',
    [allow('a', { subjects: ['ops'] }), role('ops', ['user:b'])],
    { never: { subjects: ['user:*'], exceptRoles: ['ops'] }, via: 'proxy' },
  ],
  [
    'never, from a time on',
    [allow('a', { expiresAt: '2099-01-01T00:00:00Z' })],
    { never: {}, at: '2099-01-01T00:00:00Z' },
  ],
  [
    "never, from the file's time on",
    [allow('a', { expiresAt: '2099-01-01T00:00:00Z' })],
    { never: {} },
    { at: '2099-01-01T00:00:00Z' },
  ],
  ['never, by one way in', [allow('a', { flavor: 'exact', resources: ['doc:1'] })], { never: {}, via: ['proxy'] }],
  ['never, in a glob that is wider than it looks', [admin], { never: { flavor: 'glob', resources: ['/x/*'] } }],
  ["always, which leaves out Keto's routes", [allow('a')], aPasses],
  ['always, in every namespace', [admin, allow('a', {}, { namespace: 'root' })], aPasses, { namespace: '*' }],
])('proves %s', async (_, objects, guardrail, file) => {
  expect(await tested(objects, [guardrail], file).result).toEqual({
    code: 0,
    stderr: '',
    stdout: expect.stringMatching(/✓ .*\(proved in .*\)\n\n1 passed, 0 failed\n$/),
  });
});

it.each<[object[], object, string, string, object?]>([
  [
    [admin, allow('exports', { resources: ['/*/export'] })],
    onlyAdmins,
    'but shop/exports (new.yaml:3) allows one',
    'allowed',
  ],
  [
    [admin, allow('admin', {}, { namespace: 'blog' })],
    { ...onlyAdmins, namespace: '*' },
    'but blog/admin (new.yaml:3) allows one',
    'allowed',
  ],
  [
    [admin],
    onlyAdmins,
    'but a public route of the config allows one',
    'allowed',
    { mapping: { routes: [{ path: '/*/logo', public: true }] } },
  ],
  [
    [allow('a'), deny('a2', { resources: ['/a'], targets: { ports: [81] } })],
    aPasses,
    'but shop/a2 (new.yaml:3) denies one',
    'denied',
  ],
  [[allow('a', { expiresAt: '2099-01-01T00:00:00Z' })], aPasses, 'but no policy allows this one', 'denied'],
  [[allow('a')], { ...aPasses, via: ['keto'] }, 'but no policy allows this one', 'denied'],
])('shows what breaks a guardrail, with a command (%#)', async (objects, guardrail, fault, verdict, config) => {
  const { result, run } = tested(objects, [guardrail], {}, { rootNamespace: 'root', ...config });
  const { code, stdout } = await result;
  expect([code, stdout]).toEqual([1, expect.stringContaining(fault)]);
  expect((await run((await commandsIn(stdout))[0]!)).stdout).toBe(`${verdict}\n`);
});

it.each<[object, string]>([
  [{ resources: ['/secret?x=1'] }, 'has a query'],
  [{ resources: ['/secret '] }, 'ends with white space'],
  [{ resources: ['/b', '/users/:id'] }, 'resources[1]: "/users/:id" has the placeholder'],
  [{ resources: ['/a//b'] }, 'refuses every path with "//"'],
  [{ actions: ['delete'] }, 'write "DELETE"'],
  [{ flavor: 'exact', resources: ['/secret/*'] }, 'plain text in the exact flavor'],
  [{ subjects: ['cluster.local/ns/a/sa/b'] }, 'lacks the scheme'],
  [{ subjects: [] }, 'subjects: is empty'],
  [{ resources: ['/b'], except: ['group:admins '] }, 'except[0]'],
  [{ when: 'request.method == "delete"' }, 'write "DELETE"'],
  [{ resources: ['/b'], except: ['**'] }, 'no check can match this guardrail'],
  [{ resources: ['secret/**'] }, 'this guardrail is invalid'],
  [{ when: 'size(resource) * 2 == 7' }, 'could be neither proved nor disproved for shop/admin'],
])('fails never: %j', async (never, message) => {
  expect(await tested([admin], [{ never }]).result).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(message),
  });
});

it.each<[object, string, object?]>([
  [{ never: {}, always: {} }, 'expected either "never" or "always"'],
  [{ never: null }, 'tests[0].never: expected a mapping'],
  [{ nevr: {} }, 'did you mean "never"?'],
  [{ never: { resource: ['/a'] } }, 'did you mean "resources"?'],
  [{ never: {}, expect: 'denied' }, 'tests[0].expect: unknown field'],
  [{ always: { except: ['user:a'] } }, 'tests[0].always.except: unknown field'],
  [{ never: {}, via: [] }, 'tests[0].via: must not be empty'],
  [{ never: {}, via: ['envoy'] }, 'expected rest or keto or proxy'],
  [{ never: {}, namespace: 'Shop' }, 'tests[0].namespace'],
  [{ request: { path: '/' }, expect: 'denied' }, 'cannot take the namespace "*"', { namespace: '*' }],
])('refuses the case %j', async (written, message, file) => {
  expect(await tested([admin], [written], file).result).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

it('needs the root to be named where the objects lie in several namespaces', async () => {
  const { result, run } = tested([admin, allow('admin', {}, { namespace: 'root' })], [onlyAdmins], {}, {});
  expect(await result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('no root namespace is named') });
  expect((await run('test a.test.json --root-namespace root')).stdout).toContain('root/admin (new.yaml:3) allows one');
});

it('warns of a guardrail in a namespace without policies', async () => {
  const { stderr } = await tested([admin], [onlyAdmins], { namespace: undefined }).result;
  expect(stderr).toMatch(/a.test.json:1: this guardrail is about the namespace "default".*"shop"/);
});

it('lists the public routes that a proof leaves out', async () => {
  const mapping = { resource: 'doc:{segments}', routes: [{ path: '/open/**', public: true }] };
  const { result } = tested([admin], [{ never: { flavor: 'glob', resources: ['doc:secret'] } }], {}, { mapping });
  expect(await result).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('not covered: the public routes /open/**'),
  });
});

it('counts a deny that the label selector leaves out as gone, with --as-cluster', async () => {
  const objects = [allow('a'), deny('b', { resources: ['/a'] }, { labels: { draft: 'yes' } })];
  const { result, run } = tested(objects, [{ never: {} }], {}, { kubernetes: { labelSelector: '!draft' } });
  expect((await result).code).toBe(0);
  const { code, stdout } = await run('test a.test.json --as-cluster');
  expect([code, (await run((await commandsIn(stdout))[0]!)).stdout]).toEqual([1, 'allowed\n']);
});

it('reports guardrails as JUnit, with their text escaped', async () => {
  const { cwd, result } = tested([admin], [onlyAdmins, { name: unruly, never: {} }]);
  await result;
  const xml = readFileSync(join(cwd, 'report.xml'), 'utf8');
  expect(xml).toMatch(
    /tests="2" failures="1".*<testcase name="never \/admin\/\*\*".*<failure message="expected no such check.*for example: ketogate check/s,
  );
  expect(xml).not.toContain('<b a=');
});

it("a check with a flavor sees only that flavor's policies", async () => {
  const check = { subject: 'user:a', resource: '/a', action: 'GET' };
  const cases = [
    { check: { ...check, flavor: 'path' }, expect: 'allowed' },
    { check: { ...check, flavor: 'glob' }, expect: 'denied' },
  ];
  expect((await tested([allow('a')], cases).result).code).toBe(0);
});
