import { readFile } from 'node:fs/promises';
import { isNode, LineCounter, parseAllDocuments } from 'yaml';
import { describeProblem, InputError, type FieldPath, type Problem } from './problem.ts';

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** One YAML or JSON document of a file. */
export interface Document {
  readonly file: string;
  readonly value: unknown;
  /** Where the field stands, or else the nearest one around it. */
  locate(path: FieldPath): Position;
}

/** Empty documents are left out. Rejects with an `InputError` that gives the place and the cause. */
export async function readDocuments(file: string): Promise<Document[]> {
  const lineCounter = new LineCounter();
  return parseAllDocuments(await readFile(file, 'utf8'), { lineCounter })
    .map((document): Document => {
      if (document.errors[0]) throw new InputError(`${file}: ${document.errors[0].message}`);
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

/** `file:line:column: field: message; help` */
export function describeIn(document: Document, problem: Problem): string {
  const { line, column } = document.locate(problem.path);
  return `${document.file}:${line}:${column}: ${describeProblem(problem)}`;
}
