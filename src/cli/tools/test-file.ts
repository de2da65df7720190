import { basename, dirname, isAbsolute, join, relative } from 'node:path';
import * as z from 'zod';
import { reasons } from '../../request/reasons.ts';
import { problemIn, readDocuments, type Document } from '../../input/document.ts';
import { FileError, problemsOf, type FileProblem } from '../../input/file-problem.ts';
import { listFiles } from '../../input/files.ts';
import { parseShape } from '../../input/shape.ts';
import { namespaceSchema } from '../../policy/manifest.ts';
import { requestSchema } from '../../request/described-request.ts';
import { assumedSchema, checkSchema, type Question } from '../../request/question.ts';

const testFileName = /(^|[._-])tests?\.(ya?ml|json)$/i;

// `claims` and `groups` may stand on the case, or in its check or request.
const { claims, groups, at } = assumedSchema.shape;

const caseSchema = z
  .strictObject({
    name: z.string().optional(),
    namespace: namespaceSchema.optional(),
    check: checkSchema.safeExtend({ claims }).optional(),
    request: requestSchema.extend({ claims, groups }).optional(),
    ...assumedSchema.shape,
    expect: z.enum(['allowed', 'denied']),
    reason: z.enum(reasons).optional(),
    policy: z.string().optional(),
  })
  .transform(({ check, request, claims, groups, at, ...fields }, context) => {
    const assumed = { claims: (check ?? request)?.claims ?? claims, groups: request?.groups ?? groups, at };
    const rest = { ...fields, assumed };
    if (check && !request)
      return { name: `${check.subject} ${check.action} ${check.resource}`, ...rest, asks: { check } };
    if (request && !check) return { name: `${request.method} ${request.path}`, ...rest, asks: { request } };
    context.addIssue('expected either "check" or "request"');
    return z.NEVER;
  });

const suiteSchema = z.strictObject({
  policies: z.array(z.string()).min(1, 'must not be empty').optional(),
  config: z.string().optional(),
  namespace: namespaceSchema.optional(),
  at,
  tests: z.array(caseSchema).min(1, 'has no cases; add one'),
});

export interface TestCase {
  readonly name: string;
  readonly line: number;
  readonly question: Question;
  readonly expect: 'allowed' | 'denied';
  readonly reason?: string | undefined;
  readonly policy?: string | undefined;
}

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
  const { policies, config, namespace: common, at: time, tests } = parsed.value;
  const beside = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const cases = tests.map(({ asks, assumed, namespace = common, ...expected }, index) => ({
    ...expected,
    line: document.locate(['tests', index]).line,
    question: { ...asks, namespace, assumed: { ...assumed, at: assumed.at ?? time } },
  }));
  return { file, policies: policies?.map(beside), config: config === undefined ? undefined : beside(config), cases };
}
