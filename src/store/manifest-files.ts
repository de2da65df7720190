import { problemIn, readDocuments, within, type Document } from '../input/document.ts';
import { problemsOf, type FileProblem } from '../input/file-problem.ts';
import { listFiles } from '../input/files.ts';
import { isMapping } from '../input/shape.ts';
import { isMeantForUs, parseManifest } from '../policy/manifest.ts';
import type { Stored } from '../policy/model.ts';

export interface ManifestInFile {
  readonly object: Stored;
  /** The manifest alone, also where it is an item of a list. A finding's path needs `spec` before it. */
  readonly document: Document;
}

export interface ManifestFiles {
  readonly files: readonly string[];
  readonly manifests: readonly ManifestInFile[];
  /** All that kept a file or a document from being read. With any of these, `manifests` is not the whole set. */
  readonly problems: readonly FileProblem[];
}

/** Reads files and folders of manifests. One that names no namespace gets `namespace`. */
export async function readManifestFiles(paths: readonly string[], namespace: string): Promise<ManifestFiles> {
  const { files, problems } = await listFiles(paths);
  const manifests: ManifestInFile[] = [];
  const take = (document: Document): void => {
    const { value, file } = document;
    if (!isMapping(value)) return;
    if (Array.isArray(value.items)) {
      value.items.forEach((item, at) => take(within(document, ['items', at], item)));
    } else if (isMeantForUs(value)) {
      const parsed = parseManifest(value);
      if (!parsed.ok) return void problems.push(...parsed.problems.map((problem) => problemIn(document, problem)));
      const source = { store: 'policies', name: file, line: document.locate([]).line } as const;
      const { spec, created = manifests.length } = parsed.value;
      const key = `policies:${manifests.length}`;
      manifests.push({
        document,
        object: { key, namespace: parsed.value.namespace ?? namespace, source, created, spec },
      });
    }
  };
  for (const file of files.keys()) {
    try {
      (await readDocuments(file)).forEach(take);
    } catch (error) {
      problems.push(...problemsOf(file, error));
    }
  }
  return { files: [...files.keys()], manifests, problems };
}
