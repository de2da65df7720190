import { describeProblem, InputError, printable, type Problem } from './problem.ts';

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface FileProblem extends Problem {
  readonly file: string;
  /** Absent where the file as a whole is at fault. */
  readonly position?: Position | undefined;
}

const mostListed = 50;

/** `file:line:column: field: message; help` */
export function describeFileProblem(problem: FileProblem): string {
  const { file, position } = problem;
  const place = position ? `:${position.line}:${position.column}` : '';
  return `${printable(file)}${place}: ${describeProblem(problem)}`;
}

/** Files that cannot be used. Its message has a line for each problem. */
export class FileError extends InputError {
  readonly problems: readonly FileProblem[];

  constructor(problems: readonly FileProblem[]) {
    const rest = problems.length > mostListed ? [`and ${problems.length - mostListed} more`] : [];
    super([...problems.slice(0, mostListed).map(describeFileProblem), ...rest].join('\n'));
    this.problems = problems;
  }
}

/** For a fault in the text itself, where there is no field to name. */
export function textError(file: string, position: Position | undefined, message: string, help?: string): FileError {
  return new FileError([{ file, position, path: [], message, help }]);
}

const causes = new Map([
  ['ENOENT', 'no such file or folder'],
  ['ENOTDIR', 'a part of the path is not a folder'],
  ['EISDIR', 'is a folder, expected a file'],
  ['EACCES', 'permission denied'],
  ['ELOOP', 'its symbolic links form a loop'],
]);

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** The problems behind a failure to read a file. Any other error is a bug, and is thrown on. */
export function problemsOf(file: string, error: unknown): readonly FileProblem[] {
  if (error instanceof FileError) return error.problems;
  const code = codeOf(error);
  if (code === undefined) throw error;
  return [{ file, path: [], message: causes.get(code) ?? `cannot be read (${code})` }];
}
