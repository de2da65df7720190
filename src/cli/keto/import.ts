import { describeIn, problemIn, within, type Document } from '../../input/document.ts';
import { FileError, type FileProblem } from '../../input/file-problem.ts';
import { InputError } from '../../input/problem.ts';
import { describeValue } from '../../input/shape.ts';
import { runNow } from '../../pacing/steps.ts';
import { validate, type Findings } from '../../warnings/warnings.ts';
import { parseKetoDocument } from '../../policy/keto-document.ts';
import { limits } from '../../input/limits.ts';
import type { Flavor, Kind } from '../../policy/model.ts';
import { readInputs } from '../inputs.ts';
import { plurals, type KetoApi } from './api.ts';
import { Progress } from '../progress.ts';

/** Writes nothing unless every file is good. Objects are written in order, so of two with one id the later wins. */
export async function importFiles(api: KetoApi, kind: Kind, files: readonly string[]): Promise<void> {
  const items = checkedItems(await readInputs(files), kind, api.flavor);
  const progress = new Progress('imported', items.length, plurals[kind], process.stderr);
  for (const item of items) {
    try {
      await api.put(kind, item.value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      progress.end();
      throw new InputError(`${describeIn(item, { path: [], message: error.message })}\nstopped: ${progress.text}`);
    }
    progress.advance();
  }
  progress.end();
}

function checkedItems(documents: readonly Document[], kind: Kind, flavor: Flavor): Document[] {
  const problems: FileProblem[] = [];
  const items = documents.flatMap((document) => {
    const { value } = document;
    // Helm renders an empty list as `null`.
    if (value === null) return [];
    if (Array.isArray(value)) return value.map((item, at) => within(document, [at], item));
    const message = `expected a list of ${plurals[kind]}, got ${describeValue(value)}`;
    problems.push(problemIn(document, { path: [], message, help: 'put "[" and "]" around it' }));
    return [];
  });
  for (const item of items) {
    const { errors, warnings } = findingsOn(item.value, kind, flavor);
    for (const error of errors) problems.push(problemIn(item, error));
    for (const warning of warnings) console.error(`warning: ${describeIn(item, warning)}`);
  }
  if (problems.length > 0) throw new InputError(`${new FileError(problems).message}\nnothing was imported`);
  return items;
}

function findingsOn(item: unknown, kind: Kind, flavor: Flavor): Findings {
  const refused = (message: string): Findings => ({ errors: [{ path: [], message }], warnings: [] });
  const bytes = Buffer.byteLength(JSON.stringify(item));
  if (bytes > limits.writeBodyBytes) return refused(`has ${bytes} bytes, the limit is ${limits.writeBodyBytes}`);
  const parsed = parseKetoDocument(item, { kind, flavor, defaultId: '' });
  if (!parsed.ok) return { errors: parsed.problems, warnings: [] };
  // Imported as a role, a policy would keep only its id, and so empty the role with that id.
  if (kind === 'AccessRole' && parsed.value.warnings.some(({ path }) => path[0] === 'effect')) {
    return refused('is a policy, not a role; use "policies import"');
  }
  const { errors, warnings } = runNow(validate(parsed.value.spec));
  return { errors, warnings: [...parsed.value.warnings, ...warnings] };
}
