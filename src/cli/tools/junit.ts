import { indented, plain } from './paint.ts';
import { failureLines } from './test-report.ts';
import type { CaseResult, SuiteResult } from './test-run.ts';

const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** XML cannot hold control characters, lone surrogates, U+FFFE or U+FFFF, not even as references. */
function escaped(text: string): string {
  return plain(text).replace(/[&<>"\p{Cs}\uFFFE\uFFFF]/gu, (character) => entities[character] ?? '\uFFFD');
}

function tally(results: readonly CaseResult[]): string {
  return `tests="${results.length}" failures="${results.filter(({ failure }) => failure).length}" errors="0"`;
}

function caseXml(file: string, { testCase, failure }: CaseResult): string[] {
  const { name, line } = testCase;
  const tag = `testcase name="${escaped(name)}" classname="${escaped(file)}" file="${escaped(file)}" line="${line}"`;
  if (!failure) return [`<${tag}/>`];
  const details = failureLines(failure, plain).map(escaped).join('\n');
  return [`<${tag}>`, `  <failure message="${escaped(failure.message)}">${details}</failure>`, '</testcase>'];
}

export function junitXml(suites: readonly SuiteResult[]): string {
  const body = suites.flatMap(({ file, results }) => [
    `<testsuite name="${escaped(file)}" ${tally(results)}>`,
    ...indented(results.flatMap((result) => caseXml(file, result))),
    '</testsuite>',
  ]);
  const all = tally(suites.flatMap(({ results }) => results));
  const head = ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites name="ketogate" ${all}>`];
  return [...head, ...indented(body), '</testsuites>', ''].join('\n');
}
