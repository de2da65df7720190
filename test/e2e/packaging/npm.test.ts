import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, test } from 'vitest';
import { projectRoot } from '../../support/ketogate.ts';
import { mustRun } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { expectToServe } from './does-its-job.ts';
import { expectNotices } from './notices.ts';

const timeout = 15 * 60_000;
const clone = scratchFolder();

// Both start from what is committed, so a file that was never added cannot help.
beforeAll(() => mustRun('git', ['clone', '--quiet', projectRoot, clone]));

const npm = (cwd: string, ...args: string[]) =>
  mustRun('npm', [...args, '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'], { cwd });

const serveFrom = (program: string) =>
  expectToServe([program, 'serve'], { cwd: scratchFolder(), env: { PATH: dirname(process.execPath) } });

test('installed from npm pack, it has its licence notices and serves', { timeout }, async () => {
  await npm(clone, 'ci');
  const tarball = (await npm(clone, 'pack')).trim().split('\n').at(-1)!;
  const prefix = scratchFolder();
  await npm(prefix, 'install', '--global', `--prefix=${prefix}`, join(clone, tarball));
  expectNotices(join(prefix, 'lib/node_modules/ketogate'), clone);
  await serveFrom(join(prefix, 'bin/ketogate'));
});

test('installed from a git URL, it serves', { timeout }, async () => {
  const project = scratchFolder({ 'package.json': { private: true } });
  await npm(project, 'install', `git+${pathToFileURL(clone)}`);
  await serveFrom(join(project, 'node_modules/.bin/ketogate'));
});
