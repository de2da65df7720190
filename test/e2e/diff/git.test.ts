import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { allow, commandsIn, deny, yamlOf } from '../../cli/diff/project.ts';
import { ketogate, program } from '../../support/ketogate.ts';
import { mustRun, run } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';

const [a, b, c] = [allow('a'), allow('b'), allow('c')];

/** With one commit on `main`. */
async function repository(files: Record<string, unknown>, links: Record<string, string> = {}) {
  const top = scratchFolder(files);
  const at = (path: string) => {
    mkdirSync(dirname(join(top, path)), { recursive: true });
    return join(top, path);
  };
  const git = (...args: string[]) =>
    mustRun('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args], {
      cwd: top,
      env: { PATH: process.env.PATH },
    });
  for (const [path, target] of Object.entries(links)) symlinkSync(target, at(path));
  await git('init', '--initial-branch=main');
  await git('add', '--all');
  await git('commit', '--message', 'Start');
  const command = (args: string | string[], folder = '.') =>
    ketogate(typeof args === 'string' ? args.split(' ') : args, { cwd: join(top, folder) });
  return {
    top,
    at,
    git,
    command,
    write: (path: string, content: object) => writeFileSync(at(path), JSON.stringify(content)),
    /** `+id` for a gain, `-id` for a loss, and `?key` for a changed key. */
    async changes(args: string, folder?: string) {
      const { stdout, stderr } = await command(`diff --json --base main ${args}`, folder);
      expect(stdout, stderr).not.toBe('');
      const { gained, lost, undecided } = JSON.parse(stdout);
      return [
        ...gained.map(({ policy }: any) => `+${policy}`),
        ...lost.map(({ policy }: any) => `-${policy}`),
        ...undecided.map(({ configKey }: any) => `?${configKey}`),
      ];
    },
  };
}

it('sees edited, added, deleted and renamed files, and changes nothing', async () => {
  const { at, git, write, changes } = await repository({
    'policies/a.yaml': a,
    'policies/b.json': b,
    'policies/old né\t"x".yaml': c,
    'policies/.hidden.yaml': allow('hidden'),
    'policies/notes.txt': allow('notes'),
    'other/x.yaml': allow('x'),
  });
  expect(await changes('policies')).toEqual([]);
  write('policies/a.yaml', allow('a', { actions: ['GET', 'PUT'] }));
  write('policies/team/untracked.yaml', allow('d'));
  rmSync(at('policies/b.json'));
  rmSync(at('other/x.yaml'));
  renameSync(at('policies/old né\t"x".yaml'), at('policies/team/c.yaml'));
  const state = async () => [
    readFileSync(at('.git/index')),
    await git('--no-optional-locks', 'status', '--porcelain', '--ignored'),
  ];
  const before = await state();
  expect(await changes('policies')).toEqual(['+a', '+d', '-b']);
  expect(await state()).toEqual(before);
});

it('takes paths from a subfolder, with dots, or absolute, and each file once', async () => {
  const { top, write, changes } = await repository({ 'deploy/policies/a.yaml': a, 'policies/c.yaml': c });
  write('deploy/policies/a.yaml', b);
  const alias = join(scratchFolder(), 'alias');
  symlinkSync(top, alias);
  for (const paths of [
    'policies',
    './policies/',
    '.',
    '../deploy/policies/a.yaml policies',
    join(top, 'deploy'),
    join(alias, 'deploy'),
  ]) {
    expect(await changes(paths, 'deploy'), paths).toEqual(['+b', '-a']);
  }
});

it('takes a path that one side lacks for empty there, with examples that run', async () => {
  const { at, command, changes } = await repository({ 'gone/a.yaml': yamlOf([a, b]) });
  renameSync(at('gone'), at('fresh'));
  expect(await changes('gone fresh')).toEqual([]);
  expect(await changes('fresh')).toEqual(['+a', '+b']);
  const { stdout, stderr } = await command('diff --base main gone');
  expect(stderr).toContain('"gone" is not in the work tree');
  expect(stdout).toContain('shop/b  main:gone/a.yaml:3');
  expect((await command((await commandsIn(stdout))[0]!)).stdout).toBe('allowed\n');
  expect(await command('diff --base main fresh nowhere')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('nowhere: no such file'),
  });
});

it("says how to get the old side's answer", async () => {
  const { write, command } = await repository({
    'p/a.yaml': a,
    'p/x.yaml': deny('x', { resources: ['/a'], later: true }),
  });
  write('p/x.yaml', deny('x'));
  const { stdout } = await command('diff --base main p');
  const [, old, changed] = /write (.*) in place of (--policies.*)\.$/m.exec(stdout)!;
  expect(old).toBe('--policies p --base main --as-cluster');
  expect((await command((await commandsIn(stdout))[0]!)).stdout).toBe('allowed\n');
  expect((await command((await commandsIn(stdout.replace(changed!, old!)))[0]!)).stdout).toBe('denied\n');
});

describe('symbolic links', () => {
  it('lead where they did in that revision', async () => {
    const { at, write, changes } = await repository(
      { 'v1/a.yaml': a, 'v2/b.yaml': b, 'common/c.yaml': c },
      { current: 'v1', 'v1/c.yaml': '../common/c.yaml', 'v1/self': '.', 'v1/readme.md': 'nowhere' },
    );
    expect(await changes('current')).toEqual([]);
    write('common/c.yaml', allow('d'));
    expect(await changes('current')).toEqual(['+d', '-c']);
    rmSync(at('current'));
    symlinkSync('v2', at('current'));
    expect(await changes('current')).toEqual(['+b', '-a', '-c']);
  });

  it.each([
    [scratchFolder({ 'b.yaml': b }), 'main:p/link: leads out of the repository'],
    ['../nowhere', 'main:p/link: no such file'],
    ['link', 'main:p/link: its symbolic links form a loop'],
  ])('that git cannot follow are an error (%#)', async (target, message) => {
    const { at, command } = await repository({ 'p/a.yaml': a }, { 'p/link': target });
    rmSync(at('p/link'));
    expect(await command('diff --base main p')).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });
});

it('does not take a submodule for an empty folder', async () => {
  const { git, command } = await repository({ 'p/a.yaml': a });
  await git('update-index', '--add', '--cacheinfo', `160000,${(await git('rev-parse', 'HEAD')).trim()},p/shared`);
  await git('commit', '--message', 'Add a submodule');
  expect(await command('diff --base main p')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('main:p/shared: is in a submodule'),
  });
});

it('compares a config that git tracks, and no other', async () => {
  const open = { mapping: { routes: [{ path: '/**', public: true }] } };
  const jwt = { mapping: { identity: [{ jwt: { issuer: 'https://id.test', audiences: ['a'], jwks: 'keys.json' } }] } };
  const { at, git, write, changes } = await repository(
    { 'p/a.yaml': a, 'c.yaml': {}, 'etc/config.yaml': {}, 'same/c.yaml': jwt, 'same/keys.json': { keys: [] } },
    { 'link.yaml': 'c.yaml' },
  );
  for (const file of ['c.yaml', 'etc/config.yaml', 'added.yaml', 'untracked.yaml']) write(file, open);
  await git('add', 'added.yaml');
  symlinkSync('c.yaml', at('local.yaml'));
  for (const config of ['c.yaml', 'link.yaml', 'local.yaml', 'etc', 'added.yaml'])
    expect(await changes(`p -c ${config}`), config).toEqual(['?mapping.routes']);
  const outside = join(scratchFolder({ 'c.yaml': open }), 'c.yaml');
  for (const config of ['same/c.yaml', 'untracked.yaml', outside, 'c.yaml --old-config untracked.yaml']) {
    expect(await changes(`p -c ${config}`), config).toEqual([]);
  }
});

it('exits with 2 where git cannot give the old side', async () => {
  const { top, command } = await repository({ 'p/a.yaml': a });
  for (const revision of ['mian', '', '--output=x', '-h', '^main', 'main..main', 'main:p']) {
    expect(await command(['diff', `--base=${revision}`, 'p']), revision).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/^--base: git /),
    });
  }
  const failures = [
    [await command('diff --base main'), 'needs the files or folders'],
    [await command('diff --base main -'), 'cannot read "-"'],
    [await command(`diff --base main ${scratchFolder({ 'a.yaml': a })}`), 'leads out of the repository'],
    [await ketogate(['diff', '--base', 'main', '.'], { cwd: scratchFolder({ 'a.yaml': a }) }), 'not a git repository'],
    [await ketogate(['diff', '--base', 'main', 'p'], { cwd: top, env: { PATH: top } }), 'not on the PATH'],
  ] as const;
  for (const [result, message] of failures)
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

it("reads the shell's <(…) once, and takes one without bytes for a failure", async () => {
  const cwd = scratchFolder({ 'a.yaml': a, 'b.yaml': b });
  const inBash = (args: string) => run('bash', ['-c', `"$0" "$1" diff ${args}`, process.execPath, program], { cwd });
  expect(await inBash('a.yaml <(cat b.yaml)')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('check --policies - '),
  });
  expect(await inBash('<(false) a.yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('brought no bytes'),
  });
  expect((await inBash('/dev/null a.yaml')).code).toBe(1);
});
