import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readConfigFile } from '../../config/file.ts';
import { settingsIn } from '../../config/load.ts';
import { parseDocuments, type Document } from '../../input/document.ts';
import { FileError } from '../../input/file-problem.ts';
import { InputError } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { isTracked } from '../sources/git.ts';
import type { Revision } from '../sources/revision.ts';

/** These say where the server listens and what it reports. Any other key may alter an answer, a later one included. */
const harmlessKeys: readonly string[] = [
  'serve',
  'grpc',
  'ops',
  'log',
  'shutdown',
  'forwardAuth.host',
  'forwardAuth.port',
  'kubernetes.writeStatus',
];

interface ConfigFlags {
  readonly config?: string | undefined;
  readonly oldConfig?: string | undefined;
}

/** The keys that differ between the two config files, of those that can alter an answer. */
export async function changedKeys({ config, oldConfig }: ConfigFlags, base: Revision | undefined): Promise<string[]> {
  const before = oldConfig === undefined ? await trackedConfig(config, base) : { document: await read(oldConfig) };
  if (!before) return [];
  const after = await readConfigFile(config, process.env.HOME);
  return differences(settingsIn(before.document), settingsIn(after), []);
}

function read(file: string): Promise<Document | undefined> {
  return readConfigFile(file, undefined);
}

/** A config that git has got since the revision is compared with the defaults. */
async function trackedConfig(
  path: string | undefined,
  base: Revision | undefined,
): Promise<{ document: Document | undefined } | undefined> {
  if (path === undefined || !base?.covers(path)) return undefined;
  const file = !(await base.lacks(path)) && base.stat(path).isDirectory() ? join(path, 'config.yaml') : path;
  if (await base.lacks(file)) {
    if (await isTracked(path)) return { document: undefined };
    // A link that git does not know may lead to a file that it does.
    const target = await realpath(path);
    return target === path ? undefined : trackedConfig(target, base);
  }
  const sources = await base.sourcesAt([file]);
  const [name] = sources.files;
  if (name === undefined) throw new FileError(sources.problems);
  const [document, second] = parseDocuments(name, await sources.read(name));
  if (second) throw new InputError(`${name}: has a second document, which no server would read`);
  return { document };
}

function differences(before: unknown, after: unknown, path: readonly string[]): string[] {
  const key = path.join('.');
  if (harmlessKeys.includes(key) || isDeepStrictEqual(unordered(before), unordered(after))) return [];
  if (!isMapping(before) || !isMapping(after)) return [key];
  return Object.keys({ ...before, ...after }).flatMap((name) =>
    differences(before[name], after[name], [...path, name]),
  );
}

/** The order matters among routes and sources, but in no list of plain names. */
function unordered(value: unknown): unknown {
  return Array.isArray(value) && value.every((item) => typeof item === 'string') ? new Set(value) : value;
}
