import type { FieldPath, Parsed } from '../input/problem.ts';
import { runNow } from '../pacing/steps.ts';
import { limits } from '../input/limits.ts';
import { objectName, type Manifest } from '../policy/manifest.ts';
import { patternFields } from '../policy/model.ts';
import type { Effect, Flavor, PatternField, PolicySpec } from '../policy/model.ts';
import { compilePolicy } from '../policy/compile.ts';
import { drawsWarning } from '../warnings/lists.ts';
import { fitsKubectlApply, textProblems } from './output.ts';
import { notations, type Notation, type Pattern } from './pattern.ts';

/** What another system's rule says. None of its lists is empty, except the subjects of a public allow. */
export interface Draft extends Readonly<Record<PatternField, readonly Pattern[]>> {
  readonly id: string;
  readonly namespace: string | undefined;
  readonly description: string;
  readonly effect: Effect;
  /** Without one, the plainest that will do. */
  readonly flavor?: Flavor;
  readonly fields?: Partial<Pick<PolicySpec, 'conditions' | 'dryRun' | 'targets' | 'public' | 'when'>>;
}

/** One policy for each draft of a rule, or more where one would be too large. Only a condition that is doubtful in the source draws a warning. */
export function policiesFor(drafts: readonly Draft[], source: FieldPath): Parsed<Manifest[]> {
  const written = drafts.map(inPlainestFlavor);
  // Splitting shortens only the lists.
  if (!written.every((spec) => fitsKubectlApply({ ...spec, subjects: [], resources: [], actions: [] }))) {
    return { ok: false, problems: [{ path: source, message: 'gives a policy too large for "kubectl apply"' }] };
  }
  const specs = written.flatMap(split);
  for (const spec of specs) {
    const { errors } = runNow(compilePolicy(spec));
    const problems = [...errors, ...textProblems(spec)].map(({ path, message }) => ({
      path: source,
      message: `gives a policy that is not valid: ${path[0] === 'when' ? 'its "when" ' : ''}${message}`,
    }));
    if (problems.length > 0) return { ok: false, problems };
  }
  const manifests = specs.map((spec, at) => {
    const id = specs.length > 1 ? `${spec.id}#${at + 1}` : spec.id;
    // Without the flavor, so that a rule which comes to need another still replaces its earlier form.
    return { name: objectName({ flavor: undefined, id }), namespace: drafts[0]?.namespace, spec: { ...spec, id } };
  });
  return { ok: true, value: manifests };
}

function inPlainestFlavor(draft: Draft): PolicySpec {
  const { id, description, effect, fields } = draft;
  for (const notation of notations.filter(({ flavor }) => flavor === (draft.flavor ?? flavor))) {
    const [subjects, resources, actions] = patternFields.map((field) => writeList(notation, field, draft[field]));
    if (!subjects || !resources || !actions) continue;
    const lists = { subjects, resources, actions };
    const { flavor } = notation;
    return {
      kind: 'AccessPolicy',
      id,
      description,
      flavor,
      effect,
      ...lists,
      conditions: [],
      dryRun: false,
      ...fields,
    };
  }
  throw new Error(`no notation can write ${id}`);
}

function writeList({ flavor, write }: Notation, field: PatternField, patterns: readonly Pattern[]): string[] | false {
  if (patterns.length === 0) return [];
  const written = [...new Set(patterns.map(write))];
  return written.every((text) => text !== undefined) && !drawsWarning(flavor, field, written) && written;
}

/** Two policies that each take half of a list decide as the one did, whatever its effect. */
function split(spec: PolicySpec): PolicySpec[] {
  const field = patternFields.reduce((one, other) => (spec[other].length > spec[one].length ? other : one));
  const list = spec[field];
  if (list.length === 1 || (list.length <= limits.patternsInList && fitsKubectlApply(spec))) return [spec];
  const half = list.length >> 1;
  return [list.slice(0, half), list.slice(half)].flatMap((part) => split({ ...spec, [field]: part }));
}
