import type { Explanation, Finding, Hidden, ObjectView, Trace } from '../../inspect/answers.ts';
import { indented, type Paint } from './paint.ts';

const labelWidth = 'namespace  '.length;

export function verdictWord(allowed: boolean): 'allowed' | 'denied' {
  return allowed ? 'allowed' : 'denied';
}

export function paintVerdict(allowed: boolean, paint: Paint): string {
  return paint(verdictWord(allowed), allowed ? 'green' : 'red', 'bold');
}

/** An explanation as lines for a terminal. */
export function explanationLines(explanation: Explanation, paint: Paint): string[] {
  const { allowed, reason, message, policies, nearMisses, dryRun, complete } = explanation;
  const section = (title: string, traces: readonly (Trace | Hidden)[]): string[] =>
    traces.flatMap((trace, at) => [
      '',
      ...(at === 0 ? [paint(title, 'bold')] : []),
      ...indented(traceLines(trace, paint)),
    ]);
  const triedOut = new Set(dryRun?.policies.map((policy) => JSON.stringify(placeOf(policy))));
  return [
    `${paintVerdict(allowed, paint)}: ${paint(message)}${reason === 'allowed' ? '' : paint(` (${reason})`, 'dim')}`,
    ...indented(checkLines(explanation, paint)),
    ...section('Decided by', policies),
    ...(dryRun ? section(`With the dry-run policies in force: ${verdictWord(dryRun.allowed)}`, dryRun.policies) : []),
    ...section(
      allowed ? 'Denies that came close' : 'Near misses',
      nearMisses.filter((policy) => !triedOut.has(JSON.stringify(placeOf(policy)))),
    ),
    ...(complete ? [] : ['', paint('Some policies were too costly to look at for near misses.', 'yellow')]),
    ...responseLines(explanation, paint),
  ];
}

/** Nothing, unless the config has `denials` and an HTTP request was denied. */
export function responseLines({ response }: Pick<Explanation, 'response'>, paint: Paint): string[] {
  if (!response) return [];
  const headers = Object.entries(response.headers).map(([name, value]) => `${name}: ${value}`);
  const lines = [`HTTP ${response.status}`, ...headers, '', response.body.trimEnd()];
  return ['', paint('Response', 'bold'), ...indented(lines.map((line) => paint(line)))];
}

function placeOf(object: ObjectView | Hidden): [id: string, source: string] {
  return [object.id, 'source' in object ? object.source : 'in the root namespace'];
}

function checkLines({ check, groups = [], roles, roleCount }: Explanation, paint: Paint): string[] {
  if (!check) return [];
  const row = (label: string, value: string): string => paint(label.padEnd(labelWidth), 'dim') + value;
  const held = roles.map(placeOf).map(([id, source]) => `${paint(id)}  ${paint(source, 'cyan')}`);
  if (roleCount > roles.length) held.push(`and ${roleCount - roles.length} more`);
  return [
    '',
    row('subject', paint(check.subject)),
    ...(groups.length > 0 ? [row('groups', paint(groups.join(', ')))] : []),
    ...(held.length > 0 ? held : ['none']).map((role, at) => row(at === 0 ? 'roles' : '', role)),
    row('resource', paint(check.resource)),
    row('action', paint(check.action)),
    row('namespace', paint(check.namespace)),
  ];
}

export function traceLines(trace: Trace | Hidden, paint: Paint): string[] {
  const [id, source] = placeOf(trace);
  const name = `${paint(id, 'bold')}  ${paint(source, 'cyan')}`;
  if (!('findings' in trace)) return [name];
  const marks = [
    trace.effect,
    trace.flavor,
    trace.public && 'public',
    trace.dryRun && 'dry-run',
    trace.state === 'invalid' && 'invalid',
  ];
  const notes = (label: string, texts: readonly string[]): string[] =>
    texts.map((text) => `${paint(`! ${label.padEnd(labelWidth)}`, 'yellow')}${paint(text)}`);
  return [
    `${name}  ${paint(`(${marks.filter(Boolean).join(', ')})`, 'dim')}`,
    ...indented([
      ...(trace.description === '' ? [] : [paint(trace.description.replace(/\s+/g, ' ').trim(), 'dim')]),
      ...trace.findings.flatMap((finding) => findingLines(finding, paint)),
      ...notes('error', trace.errors),
      ...notes('warning', trace.warnings),
    ]),
  ];
}

function findingLines({ part, ok, message, help, lacks }: Finding, paint: Paint): string[] {
  const [mark, colour] = ok ? (['✓', 'green'] as const) : lacks ? (['?', 'yellow'] as const) : (['✗', 'red'] as const);
  const label = paint(`${mark} ${part.padEnd(labelWidth)}`, colour);
  return [label + paint(message), ...indented(help === undefined ? [] : [paint(help, 'yellow')], labelWidth + 2)];
}
