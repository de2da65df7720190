import { buffer } from 'node:stream/consumers';
import { parseDocuments, readDocuments, type Document } from '../input/document.ts';
import { FileError, problemsOf, type FileProblem } from '../input/file-problem.ts';

/** The documents of the files that a command names, where `-` is standard input. Rejects with every file's fault. */
export async function readInputs(files: readonly string[]): Promise<Document[]> {
  const documents: Document[][] = [];
  const problems: FileProblem[] = [];
  for (const name of files) {
    const file = name === '-' ? 'stdin' : name;
    try {
      const found = name === '-' ? parseDocuments(file, await buffer(process.stdin)) : await readDocuments(file);
      // The export that should have filled it has probably failed, and its denies would be missed.
      if (found.length === 0) problems.push({ file, path: [], message: 'is empty' });
      documents.push(found);
    } catch (error) {
      problems.push(...problemsOf(file, error));
    }
  }
  if (problems.length > 0) throw new FileError(problems);
  return documents.flat();
}
