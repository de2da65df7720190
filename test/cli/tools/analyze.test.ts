import { expect, it } from 'vitest';
import { allow, deny, project, role } from '../diff/project.ts';

const analyzed = (objects: object[], flags = '', files = {}) =>
  project([], objects, files).run(`validate --analyze new.yaml${flags}`);

it('names each needless allow with its cause, and each unused role, at its line', async () => {
  const objects = [
    allow('wide', { resources: ['/a/**'] }),
    allow('narrow', { resources: ['/a/b'] }),
    allow('blocked'),
    deny('wall', { resources: ['/blocked', '/c'] }),
    allow('ended', { expiresAt: '2020-01-01T00:00:00Z' }),
    allow('never', { when: 'action == "PUT"' }),
    allow('both', { resources: ['/a/c', '/c'] }),
    role('idle', ['user:b']),
    deny('nothing'),
  ];
  const { code, stdout } = await analyzed(objects);
  expect(code).toBe(0);
  expect(
    [...stdout.matchAll(/^new.yaml:(\d+):1: warning: (.*?);/gm)].map(([, line, text]) => `${line} ${text}`),
  ).toEqual([
    '3 the allow "narrow" is covered by "wide" (new.yaml:1)',
    '5 the allow "blocked" is blocked by "wall" (new.yaml:7)',
    '9 the allow "ended" ended at 2020-01-01T00:00:00Z',
    '11 the allow "never" cannot match any check',
    '13 the allow "both" is covered by "wide" (new.yaml:1), and otherwise blocked by "wall" (new.yaml:7)',
    '15 no policy can use the role "idle"',
  ]);
});

it('fails with --strict, and only where it is asked for', async () => {
  const { run } = project([], [allow('a'), allow('b', { resources: ['/a'] })]);
  expect((await run('validate --strict new.yaml')).code).toBe(0);
  expect(await run('validate --strict --analyze new.yaml')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('0 errors, 1 warning\n'),
  });
});

it('says what it cannot decide, which is no warning', async () => {
  expect(await analyzed([allow('hard', { when: 'size(resource) * 2 == 7' })], ' --strict')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /^new.yaml:1:1: undecided: the allow "hard" may or may not be needed: .*\n.*0 warnings, 1 undecided\n$/,
    ),
  });
});

it('does not count on an allow that the cluster does not load, or is deleting', async () => {
  const cover = (name: string, metadata: object) => allow(name, { resources: ['/**'] }, metadata);
  const objects = [
    cover('draft', { labels: { draft: 'yes' } }),
    cover('going', { deletionTimestamp: '2026-01-01T00:00:00Z' }),
    allow('a'),
  ];
  const { stdout } = await analyzed(objects, ' -c c.json', { 'c.json': { kubernetes: { labelSelector: '!draft' } } });
  expect(stdout).toBe('3 policies and 0 roles in 1 file: 0 errors, 0 warnings\n');
});

it('draws no conclusion from a set with errors', async () => {
  const { code, stdout } = await analyzed([allow('a'), deny('b', { resources: ['/{'] })]);
  expect([code, stdout]).toEqual([1, expect.stringContaining('Nothing was analyzed')]);
  expect(stdout).not.toContain('blocked');
});

it('needs the root to be named where the objects lie in several namespaces', async () => {
  const objects = [allow('a'), allow('a', {}, { namespace: 'root' })];
  expect(await analyzed(objects)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no root namespace is named'),
  });
  expect((await analyzed(objects, ' --root-namespace root')).stdout).toContain(
    'new.yaml:1:1: warning: the allow "a" is covered by "a" (new.yaml:3)',
  );
});
