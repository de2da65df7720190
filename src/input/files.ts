import type { BigIntStats } from 'node:fs';
import { lstat, readdir, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { codeOf, problemsOf, type FileProblem } from './file-problem.ts';

export interface Listing {
  /** In a fixed order, each file's path with a stamp that changes whenever its content may have. */
  readonly files: Map<string, string>;
  readonly problems: FileProblem[];
  /** When the file that changed last did so, in milliseconds since 1970. */
  changedAt: number;
}

type Stamped = Pick<BigIntStats, 'ino' | 'size' | 'mtimeNs' | 'ctimeNs'>;
export type FileStats = Stamped & Pick<BigIntStats, 'dev' | 'ctimeMs' | 'isFile' | 'isDirectory'>;

/** Where files are listed: the disk, or a revision of a repository. It fails with the codes of `node:fs`. */
export interface FileSystem {
  stat(path: string): FileStats | Promise<FileStats>;
  readdir(folder: string): Promise<string[]>;
  isLink(path: string): Promise<boolean>;
}

const disk: FileSystem = {
  stat: (path) => stat(path, { bigint: true }),
  readdir: (folder) => readdir(folder),
  isLink: async (path) => (await lstat(path)).isSymbolicLink(),
};

const documentName = /\.(ya?ml|json)$/i;
const statsAtOnce = 16;

export function stampOf({ ino, size, mtimeNs, ctimeNs }: Stamped): string {
  return [mtimeNs, ctimeNs, ino, size].join(':');
}

/** In milliseconds since 1970. */
export function modifiedAt(stamp: string): number {
  return Math.floor(parseFloat(stamp) / 1e6);
}

/**
 * The files named, and the YAML and JSON files below the folders named, each once. Links are followed. Names that start
 * with a dot are ignored, which leaves out editors' files and the `..data` of a ConfigMap volume.
 */
export async function listFiles(paths: readonly string[], system = disk): Promise<Listing> {
  const listing: Listing = { files: new Map(), problems: [], changedAt: 0 };
  const seen = new Set<string>();

  async function look(path: string, named: boolean): Promise<FileStats | undefined> {
    const wanted = named || documentName.test(path);
    try {
      const stats = await system.stat(path);
      return named || stats.isDirectory() || (wanted && stats.isFile()) ? stats : undefined;
    } catch (error) {
      if (named || (await hidesDocuments(path, error, system))) listing.problems.push(...problemsOf(path, error));
      return undefined;
    }
  }

  async function visit(batch: readonly string[], named: boolean): Promise<void> {
    const found = await Promise.all(batch.map(async (path) => ({ path, stats: await look(path, named) })));
    for (const { path, stats } of found) {
      if (!stats) continue;
      const identity = stats.ino === 0n ? path : `${stats.dev}:${stats.ino}`;
      if (seen.has(identity)) continue;
      seen.add(identity);
      if (stats.isDirectory()) await enter(path);
      else if (stats.isFile()) {
        listing.files.set(path, stampOf(stats));
        listing.changedAt = Math.max(listing.changedAt, Number(stats.ctimeMs));
      } else listing.files.set(path, 'a pipe, which can be read only once');
    }
  }

  async function enter(folder: string): Promise<void> {
    const names = await system.readdir(folder).catch((error: unknown) => {
      listing.problems.push(...problemsOf(folder, error));
      return [];
    });
    const shown = names.filter((name) => !name.startsWith('.') && name !== 'lost+found').sort();
    for (let at = 0; at < shown.length; at += statsAtOnce) {
      const batch = shown.slice(at, at + statsAtOnce).map((name) => join(folder, name));
      await visit(batch, false);
    }
  }

  await visit(paths, true);
  return listing;
}

/** An unreadable entry is harmless only if it was just deleted, or is a broken link that is not named like a document. */
async function hidesDocuments(path: string, error: unknown, system: FileSystem): Promise<boolean> {
  if (codeOf(error) !== 'ENOENT') return true;
  if (extname(path) !== '' && !documentName.test(path)) return false;
  return system.isLink(path).catch(() => false);
}
