import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, messageOf, printable, quote } from '../../input/problem.ts';
import { patternWarningsOn } from '../../request/question-warnings.ts';
import { Guardrails } from './guardrails.ts';
import { junitXml } from './junit.ts';
import { paintForOutput } from './paint.ts';
import { flagsToRepeat } from './proof-settings.ts';
import { readSuites, type Suite } from './test-file.ts';
import { reportLines } from './test-report.ts';
import { TestRun, type Loaded } from './test-run.ts';
import { readSettings, warn, Workspace, type SettingsFlags } from './workspace.ts';

export interface TestFlags extends SettingsFlags {
  readonly policies?: string[];
  readonly asCluster?: boolean;
  readonly junit?: string;
}

/** Runs the test files, prints the results, and says whether all cases passed. */
export async function test(paths: readonly string[], flags: TestFlags): Promise<boolean> {
  const workspaces = new Map<string, Loaded>();
  const run = new TestRun();
  for (const suite of await readSuites(paths)) {
    const setting = JSON.stringify([suite.config, suite.policies ?? flags.policies ?? dirname(suite.file)]);
    const loaded = workspaces.get(setting) ?? (await openWorkspace(suite, flags));
    workspaces.set(setting, loaded);
    await run.add(suite, loaded);
    for (const testCase of suite.cases) {
      const warnings =
        'question' in testCase ? patternWarningsOn(testCase.question) : loaded.guardrails.warningsOn(testCase);
      for (const warning of warnings) warn(`${suite.file}:${testCase.line}: ${warning}`);
    }
  }
  const warnings = new Set(
    [...workspaces.values()].flatMap(({ workspace }) =>
      workspace.mappingWarnings().concat(workspace.unseenDeniesWarning() ?? []),
    ),
  );
  warnings.forEach(warn);
  console.log(reportLines(run, paintForOutput()).join('\n'));
  if (flags.junit !== undefined) await writeReport(flags.junit, junitXml(run.suites));
  return run.suites.every(({ results }) => results.every(({ failure }) => !failure));
}

async function openWorkspace(suite: Suite, flags: TestFlags): Promise<Loaded> {
  const settingsFlags = { ...flags, config: suite.config ?? flags.config };
  const settings = await readSettings(settingsFlags);
  const { policies } = settings.config;
  const otherwise = policies.length > 0 ? policies : [dirname(suite.file)];
  const { asCluster } = flags;
  const paths = suite.policies ?? flags.policies ?? otherwise;
  const workspace = await Workspace.open(settings, paths, { asCluster });
  const repeated = { ...flagsToRepeat(settingsFlags, settings), policies: paths, asCluster };
  return { workspace, guardrails: new Guardrails(workspace, settings, repeated) };
}

async function writeReport(file: string, content: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, content);
  } catch (error) {
    throw new InputError(`--junit: cannot write ${quote(file)}: ${printable(messageOf(error))}`);
  }
}
