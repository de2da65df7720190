import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { problemsOf, type FileProblem } from './file-problem.ts';

export interface Listing {
  /** In a fixed order, each file's path with a stamp that changes whenever its content may have. */
  readonly files: Map<string, string>;
  readonly problems: FileProblem[];
}

const documentName = /\.(ya?ml|json)$/i;
const statsAtOnce = 16;

export function stampOf({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs, ctimeNs].join(':');
}

/**
 * The files named, and the YAML and JSON files below the folders named, each once. Links are followed. Names that start
 * with a dot are passed over, which leaves out editors' files and the `..data` of a ConfigMap volume.
 */
export async function listFiles(paths: readonly string[]): Promise<Listing> {
  const listing: Listing = { files: new Map(), problems: [] };
  const seen = new Set<string>();

  async function visit(batch: readonly string[], wanted: (path: string) => boolean, named: boolean): Promise<void> {
    const found = await Promise.all(
      batch.map(async (path) => {
        const stats = await stat(path, { bigint: true }).catch((error: unknown) => {
          if (wanted(path)) listing.problems.push(...problemsOf(path, error));
        });
        return { path, stats };
      }),
    );
    for (const { path, stats } of found) {
      if (!stats || !(stats.isDirectory() || (wanted(path) && (named || stats.isFile())))) continue;
      const identity = `${stats.dev}:${stats.ino}`;
      if (seen.has(identity)) continue;
      seen.add(identity);
      if (stats.isDirectory()) await enter(path);
      else listing.files.set(path, stats.isFile() ? stampOf(stats) : identity);
    }
  }

  async function enter(folder: string): Promise<void> {
    const names = await readdir(folder).catch((error: unknown) => {
      listing.problems.push(...problemsOf(folder, error));
      return [];
    });
    const shown = names.filter((name) => !name.startsWith('.') && name !== 'lost+found').sort();
    for (let at = 0; at < shown.length; at += statsAtOnce) {
      const batch = shown.slice(at, at + statsAtOnce).map((name) => join(folder, name));
      await visit(batch, (path) => documentName.test(path), false);
    }
  }

  await visit(paths, () => true, true);
  return listing;
}
