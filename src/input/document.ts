import { readFile } from 'node:fs/promises';
import { isNode, LineCounter, parseAllDocuments } from 'yaml';
import { describeFileProblem, FileError, problemsOf, type FileProblem, type Position } from './file-problem.ts';
import { type FieldPath, type Problem } from './problem.ts';

export type { Position };

/** One YAML or JSON document of a file. */
export interface Document {
  readonly file: string;
  readonly value: unknown;
  /** Where the field stands, or else the nearest one around it. */
  locate(path: FieldPath): Position;
}

/** Empty documents are left out. Rejects with an `InputError` that gives the place and the cause. */
export async function readDocuments(file: string): Promise<Document[]> {
  const content = await readFile(file).catch((error: unknown) => {
    throw new FileError(problemsOf(file, error));
  });
  return parseDocuments(file, content);
}

/** For what is not read from a file, such as standard input. `file` names it in messages. */
export function parseDocuments(file: string, content: string | Uint8Array): Document[] {
  const lineCounter = new LineCounter();
  return parseAllDocuments(Buffer.from(content).toString(), { lineCounter })
    .map((document): Document => {
      if (document.errors[0]) throw new FileError([{ file, path: [], message: document.errors[0].message }]);
      const locate = (path: FieldPath): Position => {
        const node = document.getIn(path, true);
        if (!isNode(node) && path.length > 0) return locate(path.slice(0, -1));
        const { line, col } = lineCounter.linePos(isNode(node) ? (node.range?.[0] ?? 0) : 0);
        return { line, column: col };
      };
      return { file, value: document.toJS(), locate };
    })
    .filter(({ value }) => value !== null);
}

/** A part of a document as a document of its own. */
export function within(document: Document, at: FieldPath, value: unknown): Document {
  return { file: document.file, value, locate: (path) => document.locate([...at, ...path]) };
}

export function problemIn(document: Document, problem: Problem): FileProblem {
  return { ...problem, file: document.file, position: document.locate(problem.path) };
}

/** `file:line:column: field: message; help` */
export function describeIn(document: Document, problem: Problem): string {
  return describeFileProblem(problemIn(document, problem));
}
