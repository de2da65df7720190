import { basename, dirname, isAbsolute, join, relative } from 'node:path';
import * as z from 'zod';
import { problemIn, readDocuments, type Document } from '../../input/document.ts';
import { FileError, problemsOf, type FileProblem } from '../../input/file-problem.ts';
import { listFiles } from '../../input/files.ts';
import { parseShape } from '../../input/shape.ts';
import { timeSchema } from '../../request/question.ts';
import { anyNamespaceSchema, parseCase, type WrittenCase } from './test-case.ts';

const testFileName = /(^|[._-])tests?\.(ya?ml|json)$/i;

const suiteSchema = z.strictObject({
  policies: z.array(z.string()).min(1, 'must not be empty').optional(),
  config: z.string().optional(),
  namespace: anyNamespaceSchema.optional(),
  at: timeSchema.optional(),
  tests: z.array(z.unknown()).min(1, 'has no cases; add one'),
});

export type TestCase = WrittenCase & { readonly line: number };

/** One document of a test file. Its paths are relative to the working folder. */
export interface Suite {
  readonly file: string;
  readonly policies: readonly string[] | undefined;
  readonly config: string | undefined;
  readonly cases: readonly TestCase[];
}

/** Rejects with all that is wrong in the files, and for a path that has no cases. */
export async function readSuites(paths: readonly string[]): Promise<Suite[]> {
  const problems: FileProblem[] = [];
  const files = new Set<string>();
  for (const path of paths) {
    const listing = await listFiles([path]);
    const found = [...listing.files.keys()].filter((file) => file === path || testFileName.test(basename(file)));
    problems.push(...listing.problems);
    if (found.length + listing.problems.length === 0) {
      problems.push({ file: path, path: [], message: 'has no test files', help: 'name them like "shop.test.yaml"' });
    }
    for (const file of found) files.add(isAbsolute(file) ? file : relative('.', file));
  }
  const suites: Suite[] = [];
  for (const file of files) {
    try {
      const documents = await readDocuments(file);
      if (documents.length === 0) problems.push({ file, path: [], message: 'is empty, expected "tests"' });
      suites.push(...documents.map(parseSuite));
    } catch (error) {
      problems.push(...problemsOf(file, error));
    }
  }
  if (problems.length > 0) throw new FileError(problems);
  return suites;
}

function parseSuite(document: Document): Suite {
  const parsed = parseShape(suiteSchema, document.value);
  if (!parsed.ok) throw new FileError(parsed.problems.map((problem) => problemIn(document, problem)));
  const { file } = document;
  const { policies, config, namespace, at, tests } = parsed.value;
  const beside = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const cases = tests.map((written, index) => parseCase(written, ['tests', index], { namespace, at }));
  const problems = cases.flatMap((each) => (each.ok ? [] : each.problems));
  if (problems.length > 0) throw new FileError(problems.map((problem) => problemIn(document, problem)));
  return {
    file,
    policies: policies?.map(beside),
    config: config === undefined ? undefined : beside(config),
    cases: cases.flatMap((each, index) =>
      each.ok ? { ...each.value, line: document.locate(['tests', index]).line } : [],
    ),
  };
}
