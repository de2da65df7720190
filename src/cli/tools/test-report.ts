import { counted } from '../../input/problem.ts';
import { describeSource } from '../../policy/model.ts';
import { explanationLines } from './explanation.ts';
import { indented, type Paint } from './paint.ts';
import type { Failure } from './test-result.ts';
import type { CaseResult, TestRun } from './test-run.ts';

export function failureLines({ message, hints, command, explanation }: Failure, paint: Paint): string[] {
  return [
    paint(message, 'bold'),
    ...hints.map((hint) => paint(hint, 'yellow')),
    ...(command === undefined ? [] : [`for example: ${paint(command)}`]),
    ...(explanation ? ['', ...explanationLines(explanation, paint)] : []),
  ];
}

export function reportLines({ suites, unreached, policyCount }: TestRun, paint: Paint): string[] {
  const results = suites.flatMap((suite) => suite.results);
  const failed = results.filter(({ failure }) => failure).length;
  const tally = `${results.length - failed} passed, ${failed} failed`;
  const reached = `${policyCount - unreached.length} of ${counted(policyCount, 'policy', 'policies')} reached`;
  const missed = unreached.map((policy) => `${paint(policy.spec.id)}  ${paint(describeSource(policy), 'cyan')}`);
  return [
    ...suites.flatMap(({ file, results }) => {
      const lines = results.flatMap((result) => caseLines(file, result, paint));
      return [paint(file, 'bold'), ...indented(lines), ...(lines.at(-1) === '' ? [] : [''])];
    }),
    ...(missed.length > 0 ? [paint('Policies that no case reached', 'yellow'), ...indented(missed), ''] : []),
    `${paint(tally, failed > 0 ? 'red' : 'green', 'bold')}${policyCount > 0 ? `; ${reached}` : ''}`,
  ];
}

function caseLines(file: string, { testCase, remark, failure }: CaseResult, paint: Paint): string[] {
  const name = paint(testCase.name);
  if (!failure) return [`${paint('✓', 'green')} ${name}${remark === undefined ? '' : paint(`  (${remark})`, 'dim')}`];
  const heading = `${paint('✗', 'red')} ${name}  ${paint(`${file}:${testCase.line}`, 'cyan')}`;
  return [heading, ...indented(failureLines(failure, paint), 4), ''];
}
