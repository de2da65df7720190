import { readFile } from 'node:fs/promises';
import { isJsonFile } from '../input/document.ts';
import { problemsOf, type FileProblem } from '../input/file-problem.ts';
import { decodeText } from '../input/text.ts';
import { runPaced, type Steps } from '../pacing/steps.ts';
import type { Change, Stored } from '../policy/model.ts';
import { haveSameSpec, pack } from '../policy/packed.ts';
import type { Sink } from './contract.ts';
import { ManifestReader, type ManifestDefaults } from './manifest-files.ts';

/** One state of one file. */
export interface Version {
  /** Empty where the file has to be read again, as after an error that may pass without a change to the file. */
  readonly stamp: string;
  readonly objects: readonly Stored[];
  /** With any of these, the version must not come into force. */
  readonly problems: readonly FileProblem[];
  readonly warnings?: readonly FileProblem[];
  readonly documents: number;
  readonly isEmpty?: boolean;
  /** Kept to detect a truncated file, because half of a YAML file is often valid. Half of a JSON file never is. */
  readonly yaml?: Buffer | undefined;
}

type Content = Buffer | string;

/** By path; `undefined` for a file that has gone. */
export type Versions = ReadonlyMap<string, Version | undefined>;

/** How long a file must stay unchanged before it counts as written. */
export const settleMilliseconds = 500;

const lineFeed = 0x0a;
const readsAtOnce = 8;

/** The manifest files in force. */
export class FileSet {
  readonly inForce = new Map<string, Version>();
  /** Read but not in force, so that a broken file is not parsed again until it changes. */
  private pending = new Map<string, Version>();
  private readonly defaultsFor: (stamp: string) => ManifestDefaults;

  constructor(defaultsFor: (stamp: string) => ManifestDefaults) {
    this.defaultsFor = defaultsFor;
  }

  /** The paths that are new, changed or gone in a listing. */
  differences(listed: ReadonlyMap<string, string>): string[] {
    const paths: string[] = [];
    for (const [path, stamp] of listed) if (this.inForce.get(path)?.stamp !== stamp) paths.push(path);
    for (const path of this.inForce.keys()) if (!listed.has(path)) paths.push(path);
    return paths;
  }

  /** Reads every file that differs, without putting it in force. */
  async read(listed: ReadonlyMap<string, string>): Promise<Map<string, Version | undefined>> {
    const versions = new Map<string, Version | undefined>();
    const earlier = this.pending;
    this.pending = new Map();
    const paths = this.differences(listed);
    for (let at = 0; at < paths.length; at += readsAtOnce) {
      const batch = paths.slice(at, at + readsAtOnce).map((path) => {
        const stamp = listed.get(path);
        const isNew = stamp !== undefined && earlier.get(path)?.stamp !== stamp;
        return { path, stamp, content: isNew ? readContent(path).catch((error: unknown) => ({ error })) : undefined };
      });
      for (const { path, stamp, content } of batch) {
        const version = stamp === undefined ? undefined : await this.versionOf(path, stamp, await content, earlier);
        versions.set(path, version);
        if (version) this.pending.set(path, version);
      }
    }
    return versions;
  }

  private async versionOf(
    path: string,
    stamp: string,
    content: Content | { error: unknown } | undefined,
    earlier: Versions,
  ): Promise<Version | undefined> {
    if (content === undefined) return earlier.get(path);
    if (typeof content === 'object' && 'error' in content)
      return { stamp: '', objects: [], problems: problemsOf(path, content.error), documents: 0 };
    return this.parse(path, stamp, content);
  }

  async parse(path: string, stamp: string, content: Content): Promise<Version> {
    const objects: Stored[] = [];
    const reader = new ManifestReader(path, this.defaultsFor(stamp), ({ object }) => objects.push(pack(object)));
    await runPaced(reader.read(content));
    const { problems, warnings, documents, isEmpty } = reader;
    const before = this.inForce.get(path);
    const cut = before && before.objects.length > 0 ? signOfTruncation(before, content, documents) : undefined;
    if (cut) problems.push({ file: path, path: [], ...cut });
    if (problems.length > 0) return { stamp, objects: [], problems, documents };
    return {
      stamp,
      objects,
      problems,
      warnings,
      documents,
      isEmpty,
      yaml: isJsonFile(path) || typeof content === 'string' || objects.length === 0 ? undefined : content,
    };
  }

  /** Puts versions in force all at once, and emits only the objects that differ. */
  async commit(versions: Versions, sink: Sink): Promise<Change> {
    const change = { put: [], remove: [] };
    const next = new Map<string, Version | undefined>();
    await runPaced(this.compareAll(versions, next, change));
    if (change.put.length + change.remove.length > 0) await sink(change);
    for (const [path, version] of next) {
      this.pending.delete(path);
      if (version) this.inForce.set(path, version);
      else this.inForce.delete(path);
    }
    return change;
  }

  private *compareAll(versions: Versions, next: Map<string, Version | undefined>, change: PendingChange): Steps {
    for (const [path, version] of versions) {
      const objects = yield* compare(this.inForce.get(path)?.objects ?? [], version?.objects ?? [], change);
      next.set(path, version && { ...version, objects });
    }
  }
}

/** A JSON file is decoded at once, so that its bytes and its text do not both take memory while it is parsed. */
async function readContent(path: string): Promise<Content> {
  const bytes = await readFile(path);
  try {
    return isJsonFile(path) ? decodeText(path, bytes) : bytes;
  } catch {
    // Parsing reports it, as a problem of this version of the file.
    return bytes;
  }
}

interface PendingChange {
  readonly put: Stored[];
  readonly remove: string[];
}

/** Returns `after`, reusing each object of `before` that has not changed. */
function* compare(
  before: readonly Stored[],
  after: readonly Stored[],
  change: PendingChange,
): Steps<readonly Stored[]> {
  if (before.length === 0) {
    for (const object of after) change.put.push(object);
    return after;
  }
  const left = new Map<string, Stored>();
  for (const object of before) yield void left.set(object.key, object);
  const objects: Stored[] = [];
  for (const object of after) {
    const old = left.get(object.key);
    left.delete(object.key);
    // A line more at the top of a file moves every object in it, which is no reason to compile them all again.
    if (old && haveSameSpec(old, object)) objects.push(Object.assign(old, { source: object.source }));
    else {
      // In place: memory peaks while both versions of a large file are held.
      if (old) Object.assign(object, { created: old.created });
      objects.push(object);
      change.put.push(object);
    }
    yield;
  }
  for (const key of left.keys()) yield void change.remove.push(key);
  return objects;
}

function signOfTruncation(
  { yaml }: Version,
  content: Content,
  documents: number,
): { message: string; help: string } | undefined {
  const isItsStart =
    yaml &&
    typeof content !== 'string' &&
    content.length < yaml.length &&
    content.equals(yaml.subarray(0, content.length));
  if (documents === 0 && (isItsStart === true || !content.includes('#'))) {
    return { message: 'has become empty', help: 'to remove its policies, delete the file' };
  }
  const next = yaml?.[content.length];
  if (!isItsStart || content.at(-1) === lineFeed || next === lineFeed) return undefined;
  return { message: 'is its earlier text cut off within a line', help: 'if that is meant, end it with a line break' };
}
