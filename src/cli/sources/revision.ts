import { readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join, parse, posix, relative, sep } from 'node:path';
import { codeOf, FileError, textError } from '../../input/file-problem.ts';
import { listFiles, type FileStats, type FileSystem } from '../../input/files.ts';
import type { Sources } from '../../store/manifest-files.ts';
import { blobsOf, entriesOf, topOfWorkTree, type TreeEntry } from './git.ts';

const mostLinks = 40;

/** The files of a git revision, under the paths that they would have if it were checked out. */
export class Revision implements FileSystem {
  readonly name: string;
  private readonly top: string;
  private readonly entries: ReadonlyMap<string, TreeEntry>;
  private readonly links: ReadonlyMap<string, Buffer>;
  private readonly children = new Map<string, string[]>();
  private readonly numbers = new Map<string, bigint>();

  static async open(name: string): Promise<Revision> {
    const top = await topOfWorkTree();
    const entries = await entriesOf(name);
    const links = await blobsOf([...entries.values()].flatMap(({ kind, id }) => (kind === 'link' ? id : [])));
    return new Revision(name, top, entries, links);
  }

  private constructor(name: string, top: string, entries: Revision['entries'], links: Revision['links']) {
    this.name = name;
    this.top = top;
    this.entries = entries;
    this.links = links;
    for (const path of entries.keys()) {
      if (path === '') continue;
      const { dir, base } = posix.parse(path);
      const names = this.children.get(dir) ?? [];
      names.push(base);
      this.children.set(dir, names);
    }
  }

  /** The manifest files at these paths, named as git does: `main:policies/shop.yaml`. */
  async sourcesAt(paths: readonly string[]): Promise<Sources> {
    const { files, problems } = await listFiles(paths, this);
    const ids = new Map([...files.keys()].map((file) => [`${this.name}:${file}`, this.find(file).entry.id]));
    const blobs = await blobsOf([...ids.values()]);
    return {
      files: [...ids.keys()],
      problems: problems.map((problem) => ({ ...problem, file: `${this.name}:${problem.file}` })),
      read: (file) => Promise.resolve(blobs.get(ids.get(file) ?? '') as Buffer),
    };
  }

  /** A broken link is not lacking: it is reported when it is listed. */
  async lacks(path: string): Promise<boolean> {
    return codeOf(this.failureAt(path)) === 'ENOENT' && !(await this.isLink(path));
  }

  /** False for a path that leads out of the repository, or into a submodule. */
  covers(path: string): boolean {
    return !(this.failureAt(path) instanceof FileError);
  }

  stat(path: string): FileStats {
    const { inTree, entry } = this.find(path);
    const ino = this.numbers.get(inTree) ?? BigInt(this.numbers.size + 1);
    this.numbers.set(inTree, ino);
    const unknown = { dev: 0n, size: 0n, mtimeNs: 0n, ctimeNs: 0n, ctimeMs: 0n };
    return { ...unknown, ino, isFile: () => entry.kind === 'file', isDirectory: () => entry.kind === 'folder' };
  }

  readdir(folder: string): Promise<string[]> {
    return Promise.resolve(this.children.get(this.find(folder).inTree) ?? []);
  }

  isLink(path: string): Promise<boolean> {
    const { dir, base } = parse(path);
    const isLink = !this.failureAt(dir) && this.entries.get(posix.join(this.find(dir).inTree, base))?.kind === 'link';
    return Promise.resolve(isLink);
  }

  private failureAt(path: string): unknown {
    try {
      return void this.find(path);
    } catch (error) {
      return error;
    }
  }

  /** Follows links as the system would: those of the revision within the work tree, and those on the disk outside it. */
  private find(path: string): { inTree: string; entry: TreeEntry } {
    let place = process.cwd();
    const left: string[] = [];
    const follow = (next: string): void => {
      const { root } = parse(next);
      if (isAbsolute(next)) place = root;
      left.unshift(...next.slice(root.length).split(sep === '/' ? '/' : /[\\/]/));
    };
    follow(path);
    for (let links = 0; left.length > 0;) {
      place = join(place, left.shift() ?? '');
      const target = this.linkAt(place, path);
      if (target === undefined) continue;
      if (++links > mostLinks) throw failure('ELOOP');
      place = dirname(place);
      follow(target);
    }
    const inTree = this.inTree(place);
    if (inTree === undefined)
      throw textError(path, undefined, 'leads out of the repository, so git has no old version of it');
    const entry = this.entries.get(inTree);
    if (!entry) throw failure('ENOENT');
    return { inTree, entry };
  }

  private linkAt(place: string, asked: string): string | undefined {
    const inTree = this.inTree(place);
    if (inTree === undefined) return linkOnDisk(place);
    const entry = this.entries.get(inTree);
    if (entry?.kind === 'submodule') {
      throw textError(
        asked,
        undefined,
        'is in a submodule, whose files this revision lacks',
        'compare two checkouts instead',
      );
    }
    return entry?.kind === 'link' ? this.links.get(entry.id)?.toString() : undefined;
  }

  private inTree(place: string): string | undefined {
    const steps = relative(this.top, place);
    return steps.split(sep)[0] === '..' || isAbsolute(steps) ? undefined : steps.replaceAll(sep, '/');
  }
}

function linkOnDisk(place: string): string | undefined {
  try {
    return readlinkSync(place);
  } catch {
    return undefined;
  }
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}
