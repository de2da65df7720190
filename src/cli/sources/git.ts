import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { codeOf } from '../../input/file-problem.ts';
import { InputError, messageOf, printable, quote } from '../../input/problem.ts';

// Only git's plumbing is used, which reads the object store and changes neither the index nor the work tree.

export interface TreeEntry {
  readonly kind: 'file' | 'link' | 'folder' | 'submodule';
  readonly id: string;
}

const kindsByMode: Record<string, TreeEntry['kind']> = { '040000': 'folder', '120000': 'link', '160000': 'submodule' };

/** Gives `undefined` where git says no without a message. */
async function git(args: readonly string[], input = ''): Promise<Buffer | undefined> {
  const child = spawn('git', ['--literal-pathspecs', ...args]);
  child.stdin.on('error', () => undefined).end(input);
  const [output, errors] = await Promise.all([buffer(child.stdout), buffer(child.stderr), once(child, 'close')]).catch(
    (error: unknown) => {
      throw new InputError(
        `--base: cannot run git: ${codeOf(error) === 'ENOENT' ? 'it is not on the PATH' : messageOf(error)}`,
      );
    },
  );
  if (child.exitCode === 0) return output;
  if (child.exitCode === 1 && errors.length === 0) return undefined;
  throw new InputError(`--base: git says: ${printable(errors.toString().trim().replace(/\s+/g, ' '))}`);
}

async function outputOf(args: readonly string[], input?: string): Promise<Buffer> {
  const output = await git(args, input);
  if (!output) throw new InputError(`--base: "git ${args.join(' ')}" failed`);
  return output;
}

/** The real path of the work tree that holds the working folder. */
export async function topOfWorkTree(): Promise<string> {
  return (await outputOf(['rev-parse', '--show-toplevel'])).toString().replace(/\n$/, '');
}

/** Everything in a revision, by its path from the top. */
export async function entriesOf(revision: string): Promise<Map<string, TreeEntry>> {
  const found = revision.startsWith('-')
    ? undefined
    : await git(['rev-parse', '--verify', '--quiet', `${revision}^{tree}`]);
  const tree = found?.toString().trim() ?? '';
  if (!/^[\da-f]+$/.test(tree)) {
    throw new InputError(
      `--base: git has no revision ${quote(revision)}; check its name, or fetch it if this clone is shallow`,
    );
  }
  const listing = (await outputOf(['ls-tree', '-r', '-t', '-z', '--full-tree', tree])).toString();
  const entries = new Map<string, TreeEntry>([['', { kind: 'folder', id: tree }]]);
  for (const [, mode = '', id = '', path = ''] of listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]+)\0/g)) {
    entries.set(path, { kind: kindsByMode[mode] ?? 'file', id });
  }
  return entries;
}

/** The contents of files and links, by id, from one run of git. */
export async function blobsOf(ids: readonly string[]): Promise<Map<string, Buffer>> {
  const blobs = new Map<string, Buffer>();
  if (ids.length === 0) return blobs;
  const output = await outputOf(['cat-file', '--batch'], `${ids.join('\n')}\n`);
  let at = 0;
  for (const id of ids) {
    const start = output.indexOf('\n', at) + 1;
    const size = /^\w+ blob (\d+)\n$/.exec(output.toString('latin1', at, start))?.[1];
    if (size === undefined) throw new InputError(`--base: git lacks the object ${id}; fetch the revision in full`);
    blobs.set(id, output.subarray(start, start + Number(size)));
    at = start + Number(size) + 1;
  }
  return blobs;
}

/** Whether the index has the file, or any in the folder. */
export async function isTracked(path: string): Promise<boolean> {
  return (await outputOf(['ls-files', '-z', '--', path])).length > 0;
}
