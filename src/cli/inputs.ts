import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { parseDocuments, type Document } from '../input/document.ts';
import { FileError, problemsOf, type FileProblem } from '../input/file-problem.ts';
import { listFiles } from '../input/files.ts';
import { decodeText } from '../input/text.ts';

/** The documents of the files and folders that a command names, where `-` is standard input. Rejects with every fault. */
export async function readInputs(paths: readonly string[]): Promise<Document[]> {
  const documents: Document[][] = [];
  const { files, problems } = await filesAt(paths);
  for (const name of files) {
    const file = name === '-' ? 'stdin' : name;
    try {
      const content = await (name === '-' ? buffer(process.stdin) : readFile(file));
      const found = parseDocuments(file, content);
      // The YAML reader leaves out a null document, but a file that says `null` is not empty.
      if (found.length === 0 && /^\s*(null|~)\s*$/m.test(decodeText(file, content))) {
        found.push({ file, value: null, locate: () => ({ line: 1, column: 1 }) });
      }
      // The export that should have filled it has probably failed, and its denies would be missed. But a folder of
      // rendered templates may well hold such a file.
      if (found.length === 0 && paths.includes(name)) problems.push({ file, path: [], message: 'is empty' });
      else if (found.length === 0) console.error(`warning: ${file}: is empty`);
      documents.push(found);
    } catch (error) {
      problems.push(...problemsOf(file, error));
    }
  }
  if (problems.length > 0) throw new FileError(problems);
  return documents.flat();
}

/** In the order of the paths, which decides between Keto's objects of one id. */
async function filesAt(paths: readonly string[]): Promise<{ files: string[]; problems: FileProblem[] }> {
  const files: string[] = [];
  const problems: FileProblem[] = [];
  for (const path of paths) {
    const listing = path === '-' ? undefined : await listFiles([path]);
    files.push(...(listing?.files.keys() ?? [path]));
    problems.push(...(listing?.problems ?? []));
    if (listing?.files.size === 0 && listing.problems.length === 0) {
      problems.push({ file: path, path: [], message: 'has no YAML or JSON files' });
    }
  }
  return { files, problems };
}
