import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './ketogate.ts';
import { mustRun, run } from './process.ts';
import { scratchFolder } from './scratch.ts';

const commits = { '0.1': '86e5fb5', '0.2': '7330ed3' };

export type Version = keyof typeof commits;

/** Oldest first. */
export const releases = Object.keys(commits) as Version[];

/** A new folder with the files of a release, taken from git. */
export async function releaseFiles(version: Version): Promise<string> {
  const commit = commits[version];
  const folder = scratchFolder();
  const archive = join(scratchFolder(), 'release.tar');
  const { code, stderr } = await run('git', ['archive', `--output=${archive}`, commit], { cwd: projectRoot });
  if (code !== 0) {
    const fix = 'run this test in a full clone, or after `git fetch --unshallow`';
    throw new Error(`cannot take release ${version}, commit ${commit}, from git: ${stderr.trim()}; ${fix}`);
  }
  await mustRun('tar', ['-xf', archive, '-C', folder]);
  return folder;
}

/**
 * Builds a release, and gives the program's path. The build uses this checkout's node_modules, so a package that a
 * release bundles must stay installed, if only as a dev dependency.
 */
export async function buildRelease(version: Version): Promise<string> {
  const folder = await releaseFiles(version);
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));
  await mustRun(process.execPath, ['--import=tsx', 'scripts/build.ts'], { cwd: folder });
  return join(folder, 'dist/cli/ketogate.js');
}

/** The folder of a release's chart. */
export async function releasedChart(version: Version): Promise<string> {
  return join(await releaseFiles(version), 'charts/ketogate');
}
