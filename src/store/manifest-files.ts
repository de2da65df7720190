import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { problemIn, splitItems, streamDocuments, within, type Document, type SplitList } from '../input/document.ts';
import { problemsOf, type FileProblem } from '../input/file-problem.ts';
import { listFiles } from '../input/files.ts';
import type { Problem } from '../input/problem.ts';
import { describeValue, isMapping } from '../input/shape.ts';
import { runPaced, type Steps } from '../pacing/steps.ts';
import { apiVersion, isMeantForUs, kinds, parseManifest, type Manifest } from '../policy/manifest.ts';
import type { Kind, Stored } from '../policy/model.ts';
import { nullWarnings } from './null-warnings.ts';

export interface ManifestInFile {
  readonly object: Stored;
  /** Its `metadata.name`. */
  readonly name: string;
  /** The manifest alone, also where it is an item of a list. A finding's path needs `spec` before it. */
  readonly document: Document;
}

/** A document that is meant for us, but has the wrong shape. */
export interface Malformed {
  readonly document: Document;
  readonly problems: readonly FileProblem[];
}

/** Files to read, wherever they are kept. */
export interface Sources {
  readonly files: readonly string[];
  /** All that kept a file from being listed. */
  readonly problems: readonly FileProblem[];
  read(file: string): Promise<Uint8Array>;
}

export interface ManifestFiles {
  readonly files: readonly string[];
  readonly manifests: readonly ManifestInFile[];
  /** All that kept a file or a document from being read. With any of these, `manifests` is not the whole set. */
  readonly problems: readonly FileProblem[];
  /** Their problems are among `problems`. */
  readonly malformed: readonly Malformed[];
  /** About the files as written, such as an empty one. `validate` in warnings/warnings.ts has those about a spec. */
  readonly warnings: readonly FileProblem[];
}

/** The values for what a manifest does not state. */
export interface ManifestDefaults {
  readonly store: 'policies' | 'file';
  readonly namespace: string;
  readonly created: () => number;
}

const emptyFile = { message: 'is empty', help: 'check the template or command that wrote it, or delete the file' };
const ourLists: readonly unknown[] = kinds.map((kind) => `${kind}List`);

/** Reads files and folders of manifests. One that names no namespace gets `namespace`. */
export async function readManifestFiles(paths: readonly string[], namespace: string): Promise<ManifestFiles> {
  return readManifests(await sourcesAt(paths), namespace);
}

export async function sourcesAt(paths: readonly string[]): Promise<Sources> {
  const { files, problems } = await listFiles(paths);
  return { files: [...files.keys()], problems, read: (file) => readFile(file) };
}

export async function readManifests(sources: Sources, namespace: string): Promise<ManifestFiles> {
  const { files } = sources;
  const manifests: ManifestInFile[] = [];
  const problems = [sources.problems];
  const malformed: Malformed[][] = [];
  const warnings: FileProblem[][] = [];
  const defaults: ManifestDefaults = { store: 'policies', namespace, created: () => manifests.length };
  for (const file of files) {
    const reader = new ManifestReader(file, defaults, (manifest) => manifests.push(manifest));
    await sources.read(file).then(
      (content) => runPaced(reader.read(content)),
      (error: unknown) => reader.problems.push(...problemsOf(file, error)),
    );
    problems.push(reader.problems);
    malformed.push(reader.malformed);
    warnings.push(reader.isEmpty ? [{ file, path: [], ...emptyFile }] : reader.warnings);
  }
  return { files, manifests, problems: problems.flat(), malformed: malformed.flat(), warnings: warnings.flat() };
}

/** Finds our manifests in one file. A document that looks like one but does not parse is a problem, never ignored. */
export class ManifestReader {
  readonly problems: FileProblem[] = [];
  readonly malformed: Malformed[] = [];
  readonly warnings: FileProblem[] = [];
  /** The number of documents of any kind, lists and their items included. */
  documents = 0;
  private readonly file: string;
  /** Stands for the store and the file in keys. A file of `--policies` may hold 100,000 objects, and its path be long. */
  private readonly place: string;
  private readonly defaults: ManifestDefaults;
  private readonly take: (manifest: ManifestInFile) => void;
  /** By namespace, and then by name. */
  private readonly timesSeen: Record<Kind, Map<string, Map<string, number>>> = {
    AccessPolicy: new Map(),
    AccessRole: new Map(),
  };
  private ours = 0;
  private hasContent = false;

  constructor(file: string, defaults: ManifestDefaults, take: (manifest: ManifestInFile) => void) {
    this.file = file;
    this.place = defaults.store === 'file' ? `file\0${file}` : `p${hash('sha256', file, 'base64').slice(0, 15)}`;
    this.defaults = defaults;
    this.take = take;
  }

  /** Whether the file holds only comments, `---`, and empty lists or mappings. */
  get isEmpty(): boolean {
    return !this.hasContent && this.problems.length === 0;
  }

  *read(content: Uint8Array | string): Steps {
    try {
      for (const document of streamDocuments(this.file, content)) {
        if (document && !(yield* this.visit(document))) this.refuseText(document);
        yield;
      }
    } catch (error) {
      this.problems.push(...problemsOf(this.file, error));
    }
  }

  /** Says whether the document is a mapping or a list. */
  private *visit(document: Document): Steps<boolean> {
    this.documents++;
    const split = splitItems(document);
    const value = split ? split.rest : document.value;
    if (Array.isArray(value)) {
      for (const [at, item] of value.entries()) yield* this.visit(within(document, [at], item));
    } else if (!isMapping(value)) return false;
    else if (value.kind === 'List' || ourLists.includes(value.kind)) yield* this.visitList(document, value, split);
    else if (isMeantForUs(value)) this.parse(document, value);
    else if (split) yield* this.visitStrayItems(document, value, split);
    else this.hasContent ||= Object.keys(value).length > 0;
    yield;
    return true;
  }

  private *visitList(document: Document, list: Record<string, unknown>, split: SplitList | undefined): Steps {
    if (!split && list.items !== null) {
      this.refuse(document, { path: ['items'], message: `expected a list, got ${describeValue(list.items)}` });
    }
    for (const item of split?.items ?? []) {
      if (!(yield* this.visit(item))) this.refuseText(item);
    }
  }

  /** `kubectl` prints `kind: List` after the items, so a list without it has probably been cut off. */
  private *visitStrayItems(document: Document, { kind }: Record<string, unknown>, { items }: SplitList): Steps {
    const before = this.ours;
    for (const item of items) yield* this.visit(item);
    if (this.ours === before) return;
    const help = kind === undefined ? 'the file may be cut off' : undefined;
    this.refuse(document, { path: ['kind'], message: `expected List, got ${describeValue(kind)}`, help });
  }

  private parse(document: Document, value: Record<string, unknown>): void {
    this.ours++;
    this.hasContent = true;
    if (!['apiVersion', 'kind', 'metadata', 'spec'].some((field) => field in value)) {
      const help = `give it "apiVersion: ${apiVersion}", or run "ketogate convert" on Keto's JSON`;
      this.refuse(document, { path: [], message: 'is a policy or role, but not a manifest', help });
      return;
    }
    const parsed = parseManifest(value);
    if (!parsed.ok) {
      const problems = parsed.problems.map((problem) => problemIn(document, problem));
      for (const problem of problems) this.problems.push(problem);
      this.malformed.push({ document, problems });
      return;
    }
    const object = this.objectOf(parsed.value, document);
    for (const warning of nullWarnings(value, object)) this.warnings.push(problemIn(document, warning));
    this.take({ object, name: parsed.value.name, document });
  }

  private objectOf(manifest: Manifest, document: Document): Stored {
    const { store } = this.defaults;
    const { name, spec, namespace = this.defaults.namespace, created = this.defaults.created() } = manifest;
    const earlier = this.countName(spec.kind, namespace, name);
    const identity = `${this.place}\0${kinds.indexOf(spec.kind)}\0${namespace}\0${name}`;
    const key = earlier === 0 ? identity : `${earlier}\0${identity}`;
    const source = { store, name: this.file, line: document.locate([]).line };
    return { key, namespace, source, created, spec };
  }

  /** Returns how often the file had that name before. */
  private countName(kind: Kind, namespace: string, name: string): number {
    const names = this.timesSeen[kind].get(namespace) ?? new Map<string, number>();
    const earlier = names.get(name) ?? 0;
    this.timesSeen[kind].set(namespace, names.set(name, earlier + 1));
    return earlier;
  }

  private refuseText(document: Document): void {
    this.refuse(document, { path: [], message: `expected a manifest, got ${describeValue(document.value)}` });
  }

  private refuse(document: Document, problem: Problem): void {
    this.problems.push(problemIn(document, problem));
  }
}
