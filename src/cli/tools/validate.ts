import type { LoadedConfig } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { problemIn } from '../../input/document.ts';
import type { FileProblem } from '../../input/file-problem.ts';
import { counted, describeProblem, type Problem } from '../../input/problem.ts';
import { runNow } from '../../pacing/steps.ts';
import { isPolicy } from '../../policy/model.ts';
import { publicNamespaceErrors } from '../../policy/public.ts';
import { ManifestNames } from '../../warnings/manifest-names.ts';
import { RelatedWarnings } from '../../warnings/related/related-warnings.ts';
import { readManifestFiles, type ManifestFiles, type ManifestInFile } from '../../store/manifest-files.ts';
import { describeMapping } from '../../warnings/mapping/description.ts';
import { membersAmong } from '../../warnings/mapping/subjects.ts';
import { findingsOn } from '../../warnings/warnings.ts';
import { paintForOutput, type Paint } from './paint.ts';
import { nothingFoundIn, openAssembly, readSettings, type SettingsFlags } from './workspace.ts';

export interface ValidateFlags extends SettingsFlags {
  readonly strict?: boolean;
  readonly analyze?: boolean;
}

interface Report extends FileProblem {
  readonly severity: 'error' | 'warning' | 'undecided';
}

/** Prints every error and warning, and says whether the files pass. */
export async function validate(paths: readonly string[], flags: ValidateFlags): Promise<boolean> {
  const settings = await readSettings(flags);
  const { config } = settings;
  // Opened only for the errors that it throws.
  await openAssembly(config);
  const found = await readManifestFiles(paths, config.namespace);
  const { files, manifests, problems, warnings: fileWarnings } = found;
  let reports = [
    ...problems.map((problem): Report => ({ ...problem, severity: 'error' })),
    ...fileWarnings.map((warning): Report => ({ ...warning, severity: 'warning' })),
    ...reportsOn(manifests, config),
  ];
  const count = (wanted: Report['severity']): number => reports.filter(({ severity }) => severity === wanted).length;
  const errors = count('error');
  if (flags.analyze && errors === 0) reports = reports.concat(await analysisOf(found, settings));
  const paint = paintForOutput();
  for (const report of reports.sort(byPosition)) console.log(describeReport(report, paint));

  const isEmpty = manifests.length === 0 && reports.length === 0;
  if (isEmpty) console.log(`${paint('warning', 'yellow')}: ${nothingFoundIn(paths)}`);
  if (flags.analyze && errors > 0) console.log('Nothing was analyzed: fix the errors first.');
  const warnings = count('warning') + Number(isEmpty);
  const undecided = count('undecided') > 0 ? `, ${count('undecided')} undecided` : '';
  const policies = manifests.filter(({ object }) => isPolicy(object)).length;
  const read = `${counted(policies, 'policy', 'policies')} and ${counted(manifests.length - policies, 'role')}`;
  console.log(
    `${read} in ${counted(files.length, 'file')}: ${counted(errors, 'error')}, ${counted(warnings, 'warning')}${undecided}`,
  );
  return errors === 0 && (warnings === 0 || !flags.strict);
}

async function analysisOf(files: ManifestFiles, settings: LoadedConfig): Promise<Report[]> {
  const { analyze } = await import('./analyze.ts');
  const { warnings, undecided } = await analyze(files, settings);
  return [
    ...warnings.map((warning): Report => ({ ...warning, severity: 'warning' })),
    ...undecided.map((doubt): Report => ({ ...doubt, severity: 'undecided' })),
  ];
}

function* reportsOn(manifests: readonly ManifestInFile[], config: Config): Generator<Report, void, void> {
  const objects = manifests.map(({ object }) => object);
  const related = new RelatedWarnings({ rootNamespace: config.rootNamespace, existing: () => objects });
  const surroundings = { mapping: describeMapping(config), membersOf: membersAmong(objects), now: Date.now(), related };
  const names = new ManifestNames();
  for (const { object, name, document } of manifests) {
    const { errors, warnings } = runNow(findingsOn(object, surroundings));
    for (const error of errors.concat(publicNamespaceErrors(object, config.publicNamespaces)).map(underSpec)) {
      yield { ...problemIn(document, error), severity: 'error' };
    }
    for (const warning of [...names.warningsOn(name, object), ...warnings.map(underSpec)]) {
      yield { ...problemIn(document, warning), severity: 'warning' };
    }
  }
}

function underSpec(problem: Problem): Problem {
  return { ...problem, path: ['spec', ...problem.path] };
}

function byPosition(a: FileProblem, b: FileProblem): number {
  if (a.file !== b.file) return a.file < b.file ? -1 : 1;
  const start = { line: 0, column: 0 };
  const [one, other] = [a.position ?? start, b.position ?? start];
  return one.line - other.line || one.column - other.column;
}

/** `file:line:column: severity: field: message; help`, which editors and CI systems know how to link. */
function describeReport(report: Report, paint: Paint): string {
  const { file, position, severity } = report;
  const place = position ? `${file}:${position.line}:${position.column}` : file;
  return `${paint(place, 'bold')}: ${paint(severity, severity === 'error' ? 'red' : 'yellow')}: ${paint(describeProblem(report))}`;
}
