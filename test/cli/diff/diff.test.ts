import { describe, expect, it } from 'vitest';
import { allow, commandsIn, deny, project, role, yamlOf } from './project.ts';

const [a, b] = [allow('a'), allow('b')];
const opaque = (limit: number) => allow('hard', { when: `size(resource) * 2 == ${limit}` });
const policiesOf = (items: { policy: string }[]) => items.map(({ policy }) => policy);

describe('the exit code', () => {
  it.each([
    ['the same, written otherwise', [allow('x', { resources: ['/{a,b}'] })], [b, a], [0, 0, 0]],
    ['a gain', [a], [a, b], [1, 1, 0]],
    ['a loss', [a, b], [a], [1, 0, 1]],
    ['an undecided gain', [a], [a, opaque(7)], [3, 3, 0]],
    ['an undecided loss', [a, opaque(7)], [a], [3, 0, 3]],
    ['a loss and an undecided gain', [a], [opaque(7)], [1, 3, 1]],
    ['an empty old side', [], [a], [1, 1, 0]],
    ['an empty new side', [a], [], [1, 0, 1]],
  ])('for %s, and with --fail-on', async (_, before, after, codes) => {
    const { diff } = project(before, after);
    const runs = [await diff(), await diff('--fail-on', 'gained'), await diff('--fail-on', 'lost')];
    expect(runs.map(({ code }) => code)).toEqual(codes);
  });

  const { run } = project([a], [a], {
    'empty.yaml': '# nothing\n',
    'list.yaml': 'apiVersion: v1\nkind: List\nitems: []\n',
    'cut.yaml': 'spec: [',
    'typo.yaml': { ...a, kind: 'AccessPolicie' },
    'invalid.yaml': allow('a', { resources: ['/{'] }),
    'bad-role.yaml': { ...role('r', ['user:a']), spec: { members: [], expiresAt: 'soon' } },
    'malformed.yaml': allow('a', { subjects: 'user:a' }),
    'blog.yaml': allow('a', {}, { namespace: 'blog' }),
    'selects.yaml': { kubernetes: { labelSelector: 'tier=prod' } },
    'bad-route.yaml': { mapping: { routes: [{ path: 'a' }] } },
  });

  it.each([
    ['diff', 'expected OLD NEW'],
    ['diff old.yaml', 'expected OLD NEW'],
    ['diff old.yaml new.yaml new.yaml', 'got 3 arguments'],
    ['diff - -', 'only one side'],
    ['diff - new.yaml', 'stdin: brought no bytes'],
    ['diff old.yaml -', 'stdin: brought no bytes'],
    ['diff nowhere new.yaml', 'nowhere: no such file'],
    ['diff old.yaml nowhere', 'nowhere: no such file'],
    ['diff empty.yaml list.yaml', 'neither side has'],
    ['diff old.yaml new.yaml -c selects.yaml', 'that kubernetes.labelSelector takes'],
    ['diff cut.yaml new.yaml', 'cut.yaml:1'],
    ['diff typo.yaml new.yaml', 'did you mean "AccessPolicy"'],
    ['diff old.yaml invalid.yaml', /^invalid\.yaml:1:\d+: spec\.resources\[0\]/],
    ['diff invalid.yaml invalid.yaml', 'spec.resources[0]'],
    ['diff old.yaml bad-role.yaml', 'spec.expiresAt'],
    ['diff old.yaml malformed.yaml', 'spec.subjects: expected a list'],
    ['diff old.yaml blog.yaml', /"blog", "shop".*--root-namespace/],
    ['diff old.yaml new.yaml -c bad-route.yaml', 'mapping.routes[0].path'],
    ['diff old.yaml new.yaml -c nowhere', 'nowhere: no such file'],
    ['diff old.yaml new.yaml --old-config nowhere', 'nowhere: no such file'],
    ['diff old.yaml new.yaml --via prox', 'did you mean "proxy"'],
    ['diff old.yaml new.yaml --at tomorrow', '--at: "tomorrow" is not'],
    ['diff old.yaml new.yaml --namespace Shop', '--namespace'],
    ['diff old.yaml new.yaml --root-namespace Root', '--root-namespace'],
    ['diff old.yaml new.yaml --fail-on both', 'gained, lost'],
    ['diff old.yaml new.yaml --format html', 'text, markdown'],
    ['diff old.yaml new.yaml --format markdown --json', 'cannot be used with'],
    ['diff old.yaml new.yaml --nope', 'unknown option'],
    ['diff old.yaml new.yaml --config', 'argument missing'],
    ['diff old.yaml --help', ''],
    ['diff old.yaml --version', ''],
  ])('is 2 for: %s', async (command, message) => {
    expect(await run(command)).toMatchObject({
      code: 2,
      stderr: typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message),
    });
  });

  it('is 0 for help alone', async () => {
    expect((await run('diff --help')).code).toBe(0);
  });
});

it('prints just the three lists as JSON, and a summary that counts the objects as text', async () => {
  const { diff } = project([a, deny('x')], [a]);
  expect(await diff('--json')).toEqual({
    code: 0,
    stdout: '{"gained":[],"lost":[],"undecided":[]}\n',
    stderr: expect.stringMatching(/^note: A deny was loosened: the deny shop\/x \(old.yaml:3\) was deleted/),
  });
  expect((await diff('--root-namespace', 'ketogate')).stdout).toMatch(
    /^Notes\n {2}A deny was loosened.*\n\n0 gains, 0 losses, nothing undecided \(2 objects before, 1 after; root namespace ketogate\)\n$/,
  );
});

it('gives each item of the JSON its namespace and policy, and an example or a reason', async () => {
  expect(await project([a], [b, opaque(7)]).json()).toMatchObject({
    gained: [{ namespace: 'shop', policy: 'b', example: { namespace: 'shop', check: { resource: '/b' } } }],
    lost: [{ namespace: 'shop', policy: 'a', source: 'old.yaml:1', causes: [{ id: 'a', change: 'deleted' }] }],
    undecided: [
      { namespace: 'shop', policy: 'hard', direction: 'gained', why: expect.stringContaining('size(resource)') },
    ],
  });
});

describe('what is compared', () => {
  it('--namespace keeps one, with what the root does there', async () => {
    const after = [a, b, allow('c', {}, { namespace: 'blog' }), allow('d', {}, { namespace: 'root' })];
    const { json, diff } = project([a], after);
    const flags = ['--root-namespace', 'root', '--namespace'];
    expect((await json(...flags, 'blog')).gained).toMatchObject([
      { namespace: 'blog', policy: 'd', policyNamespace: 'root' },
      { namespace: 'blog', policy: 'c' },
    ]);
    expect(await diff(...flags, 'shpo')).toMatchObject({
      stdout: expect.stringContaining('Only the checks in the namespace shpo were compared'),
      stderr: expect.stringContaining('neither side has an object in the namespace "shpo"'),
    });
  });

  it("--via keeps some ways in, and check --flavor shows a change on Keto's route", async () => {
    const { diff, run } = project([allow('a', { flavor: 'glob' })], [allow('a', { flavor: 'exact' })]);
    expect((await diff('--via', 'rest', '--via', 'proxy')).code).toBe(0);
    const [gain, loss] = await commandsIn((await diff('--via', 'keto')).stdout);
    expect([gain, loss]).toEqual([
      expect.arrayContaining(['--flavor', 'exact']),
      expect.arrayContaining(['--flavor', 'glob']),
    ]);
    expect([(await run(gain!)).code, (await run(loss!)).code]).toEqual([0, 1]);
  });

  it('--at moves the start of the time that counts', async () => {
    const { diff } = project([a, allow('b', { expiresAt: '2020-01-01T00:00:00Z' })], [a]);
    expect((await diff()).code).toBe(0);
    expect(await diff('--at', '2019-06-01T00:00:00Z')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('--at 2019-06-01T00:00:00Z'),
    });
  });

  it('takes a workload to have no groups only where a config or a variable gives the mapping', async () => {
    const { run } = project([a], [a, allow('b', { subjects: ['user:b'], when: '"group:g" in roles' })], {
      'c.yaml': { rootNamespace: 'root' },
    });
    const command = 'diff old.yaml new.yaml --via proxy';
    expect((await run(command)).code).toBe(1);
    expect((await run(`${command} -c c.yaml`)).code).toBe(0);
    expect((await run(command, { env: { MAPPING_IDENTITY: '["principal"]' } })).code).toBe(0);
  });
});

describe('the sides count as a cluster enforces them', () => {
  const open = allow('open', { resources: ['/**'] });
  const deleting = { deletionTimestamp: '2026-01-01T00:00:00Z', finalizers: ['a.example/hold'] };
  const viaRole = allow('b', { subjects: ['r'] });
  const prod = { labels: { tier: 'prod' } };
  const config = { kubernetes: { labelSelector: 'tier!=test' } };
  const test = { labels: { tier: 'test' } };

  it.each<[string, object[], object[], string[], string[]]>([
    ['an invalid allow granted nothing', [allow('a', { resources: ['/a', '/{'] })], [a], ['a'], []],
    ['a malformed allow granted nothing', [allow('a', { later: true })], [a], ['a'], []],
    [
      'an invalid deny stopped all that it may mean',
      [open, deny('x', { resources: ['/{'] })],
      [open, deny('x')],
      ['open'],
      [],
    ],
    ['a deny with an unknown field kept the rest', [open, deny('x', { later: true })], [open, deny('x')], [], []],
    ['a role without readable members locked all out', [a, role('r', 'user:a')], [a], ['a'], []],
    ['an allow that is being deleted grants nothing', [a, b], [a, allow('b', {}, deleting)], [], ['b']],
    ['a deny that is being deleted still holds', [open, deny('x', {}, deleting)], [open, deny('x')], [], []],
    [
      'a role that is being deleted grants nothing',
      [viaRole, role('r', ['user:b'], deleting)],
      [viaRole, role('r', ['user:b'])],
      ['b'],
      [],
    ],
    ['a deny that has lost its label is gone', [open, deny('x', {}, prod)], [open, deny('x', {}, test)], ['open'], []],
    ['what is not selected may be malformed', [a], [a, allow('b', { later: true }, test)], [], []],
  ])('%s', async (_, before, after, gained, lost) => {
    const { json, diff, run } = project(before, after, { 'c.yaml': config });
    const found = await json('-c', 'c.yaml');
    expect([policiesOf(found.gained), policiesOf(found.lost), found.undecided]).toEqual([gained, lost, []]);

    const { stdout } = await diff('-c', 'c.yaml');
    const [, old = '', changed = ''] = /write (.*) in place of (--policies.*)\.$/m.exec(stdout) ?? [];
    for (const [text, isAllowed] of [
      [stdout, gained.length > 0],
      [stdout.replace(changed, old), lost.length > 0],
    ] as const) {
      for (const command of await commandsIn(text)) expect((await run(command)).code).toBe(isAllowed ? 0 : 1);
    }
  });

  it('warns of a name that kubectl would apply only once', async () => {
    const { stderr } = await project([a], [a, allow('a', { id: 'other' })]).diff();
    expect(stderr).toMatch(/new.yaml:3:\d+: metadata.name: "a" is used twice/);
  });
});

describe('standard input', () => {
  const { run } = project([a], [a, b]);

  it('can be the old side', async () => {
    const { code, stdout } = await run('diff - new.yaml', { input: yamlOf([a]) });
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/write --policies - in place of.*\n.*pipe the old manifests/),
    ]);
  });

  it('can be the new side, whose examples read it too', async () => {
    const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [a, b] });
    const { stdout } = await run('diff old.yaml -', { input });
    expect(stdout).toContain('pipe the new manifests into the command');
    expect(await run((await commandsIn(stdout))[0]!, { input })).toMatchObject({ code: 0, stdout: 'allowed\n' });
  });
});

it('asks the old side where the new one is empty', async () => {
  const { diff, run } = project([a], []);
  const { stdout } = await diff();
  expect(stdout).toContain('The examples ask the old policies');
  expect((await run((await commandsIn(stdout))[0]!)).stdout).toBe('allowed\n');
});

it('repeats a root namespace that a variable names', async () => {
  const { run } = project([a], [a, allow('b', {}, { namespace: 'root' })]);
  const { stdout } = await run('diff old.yaml new.yaml --namespace shop', { env: { ROOT_NAMESPACE: 'root' } });
  expect((await run((await commandsIn(stdout))[0]!)).stdout).toBe('allowed\n');
});

describe('a change of the config', () => {
  const compare = (before: object, after: object) =>
    project([a], [a], { 'before.json': before, 'after.json': after }).diff(
      '--old-config',
      'before.json',
      '-c',
      'after.json',
      '--json',
      '--fail-on',
      'lost',
    );

  it.each<[object, string[]]>([
    [
      { mapping: { routes: [{ path: '/a', public: true }], path: { lowercase: true } } },
      ['mapping.path.lowercase', 'mapping.routes'],
    ],
    [{ mapping: { identity: ['principal', 'anonymous'] } }, ['mapping.identity']],
    [{ rootNamespace: 'shop' }, ['rootNamespace']],
    [
      { dryRun: true, dryRunNamespaces: ['shop'], publicNamespaces: [] },
      ['dryRun', 'dryRunNamespaces', 'publicNamespaces'],
    ],
    [
      { kubernetes: { namespaces: ['*'], labelSelector: '!draft' } },
      ['kubernetes.labelSelector', 'kubernetes.namespaces'],
    ],
    [{ checkBudget: '1ms', policies: ['more'] }, ['checkBudget', 'policies']],
    [{ dsn: 'postgres://keto:secret@db/keto' }, ['dsn']],
  ])('to %j is undecided', async (config, keys) => {
    for (const { code, stdout } of [await compare({}, config), await compare(config, {})]) {
      expect([
        code,
        JSON.parse(stdout)
          .undecided.map(({ configKey }: any) => configKey)
          .sort(),
      ]).toEqual([3, keys]);
      expect(stdout).not.toContain('secret');
    }
  });

  it('that alters no answer is none', async () => {
    const before = { dryRunNamespaces: ['a', 'b'] };
    const after = {
      dryRunNamespaces: ['b', 'a'],
      checkBudget: '0.02s',
      mapping: { identity: ['principal'] },
      log: { level: 'debug' },
      serve: { port: 1 },
    };
    expect((await compare(before, after)).code).toBe(0);
  });
});

it('says which namespaces are in dry-run, where that bears on a finding', async () => {
  const note = async (config: object) =>
    /The config has (.*) in dry-run/.exec((await project([a], [b], { c: config }).diff('-c', 'c')).stdout)?.[1];
  expect(await note({ dryRunNamespaces: ['shop', 'blog'] })).toBe('shop');
  expect(await note({ dryRunNamespaces: ['blog'] })).toBeUndefined();
  expect(await note({ dryRun: true })).toBe('every namespace');
});
