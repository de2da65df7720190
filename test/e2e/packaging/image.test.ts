import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { projectRoot } from '../../support/ketogate.ts';
import { mustRun, run } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { binary } from '../parts/binaries.ts';
import { expectToServe } from './does-its-job.ts';
import { expectNotices } from './notices.ts';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');
const lastStage = read('Dockerfile')
  .split(/^FROM /m)
  .at(-1)!;
const argumentsOf = (instruction: string) =>
  [...lastStage.matchAll(new RegExp(`^${instruction} (.*)`, 'gm'))].map(([, text]) => text!);
const [uid, gid] = argumentsOf('USER')[0]!.split(':').map(Number);

/** Builds from what .dockerignore lets in, with the checkout's node_modules in place of `npm ci`. */
async function buildStage(): Promise<string> {
  const app = join(scratchFolder(), 'app');
  for (const [, name] of read('.dockerignore').matchAll(/^!(.*)/gm)) {
    cpSync(join(projectRoot, name!), join(app, name!), { recursive: true });
  }
  symlinkSync(join(projectRoot, 'node_modules'), join(app, 'node_modules'));
  await mustRun('npm', ['run', 'build'], { cwd: app });
  return join(app, '..');
}

test('hadolint finds nothing', async () => {
  const linted = await run(await binary('hadolint'), ['Dockerfile'], { cwd: projectRoot });
  expect(linted).toMatchObject({ code: 0, stdout: '' });
});

test("the image's user is the chart's", () => {
  const { securityContext } = parse(read('charts/ketogate/values.yaml'));
  expect(securityContext).toMatchObject({ runAsNonRoot: true, runAsUser: uid, runAsGroup: gid });
});

test('the files of the last stage serve by themselves, without root and without writing', async () => {
  const [built, root] = [await buildStage(), scratchFolder()];
  for (const [, from, to] of argumentsOf('COPY').map((text) => text.split(' '))) {
    cpSync(join(built, from!), join(root, to!), { recursive: true });
  }
  expect(readdirSync(join(root, 'app'))).toEqual(['LICENSE', 'dist', 'package.json', 'proto']);
  expectNotices(join(root, 'app'), projectRoot);
  const workdir = join(root, argumentsOf('WORKDIR')[0]!);
  mkdirSync(workdir, { recursive: true });
  chmodSync(workdir, 0o555);

  // Our own Node stands in for the base image's.
  const PATH = join(root, argumentsOf('ENV')[0]!.replace('PATH=', ''));
  cpSync(process.execPath, join(PATH, 'node'));
  chmodSync(root, 0o755);
  const listing = () => readdirSync(root, { recursive: true });
  const before = listing();

  const commandLine = [...JSON.parse(argumentsOf('ENTRYPOINT')[0]!), ...JSON.parse(argumentsOf('CMD')[0]!)];
  await expectToServe(
    commandLine.map((word) => word.replace(/^\//, `${root}/`).replace('0.0.0.0', '127.0.0.1')),
    { cwd: workdir, env: { PATH, HOME: root, TMPDIR: root }, ...(process.getuid?.() === 0 && { uid, gid }) },
  );
  expect(listing()).toEqual(before);
});
