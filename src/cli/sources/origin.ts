import { lstatSync, statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { textError } from '../../input/file-problem.ts';
import { sourcesAt, type Sources } from '../../store/manifest-files.ts';
import type { Revision } from './revision.ts';

/** Where a command finds its manifests: files and folders, of the disk or of a git revision. `-` is standard input. */
export interface Origin {
  readonly paths: readonly string[];
  readonly revision?: Revision | undefined;
}

const standardInput = 'stdin';

export async function sourcesOf({ paths, revision }: Origin): Promise<Sources> {
  if (revision) return revision.sourcesAt(paths);
  const onDisk = await sourcesAt(paths.filter((path) => path !== '-'));
  const isPiped = paths.includes('-');
  return {
    files: isPiped ? [...onDisk.files, standardInput] : onDisk.files,
    problems: onDisk.problems,
    async read(file) {
      const isInput = isPiped && file === standardInput;
      const content = await (isInput ? buffer(process.stdin) : onDisk.read(file));
      // To take it for an empty set would hide that the export has failed.
      if (content.length === 0 && (isInput || isStream(file))) {
        throw textError(file, undefined, 'brought no bytes', 'check the command that writes to it');
      }
      return content;
    },
  };
}

/** Whether it can be read only once, like `-` and the shell's `<(…)`. */
export function isStream(path: string): boolean {
  return (
    path === '-' ||
    path === '/dev/stdin' ||
    (isOnDisk(path) && statSync(path, { throwIfNoEntry: false })?.isFIFO() === true)
  );
}

export function isOnDisk(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}
