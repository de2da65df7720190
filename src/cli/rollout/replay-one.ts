import { loadConfig } from '../../config/load.ts';
import { isPolicyEntry } from '../../engine/entry.ts';
import { InputError, printable, quote } from '../../input/problem.ts';
import { qualifiedId } from '../../policy/packed.ts';
import type { LoggedDecision } from '../../rollout/log/decision.ts';
import { CheckBuilder } from '../../rollout/replay/logged-check.ts';
import { gapsIn, traceDecision, type TracedDecision } from '../../rollout/replay/one-decision.ts';
import { paintVerdict, traceLines } from '../tools/explanation.ts';
import { indented, paintForOutput, type Paint } from '../tools/paint.ts';
import { readSettings, warn } from '../tools/workspace.ts';
import { openPolicies } from './existing.ts';
import { readLogs } from './read-logs.ts';
import type { ReplayFlags } from './replay.ts';

/** What the files of `--policies` make of the decision. */
interface ByFiles extends TracedDecision {
  readonly reason: string;
  readonly policy: string | undefined;
  /** What it would take to tell, where the reason is `undetermined`. */
  readonly missing: string | undefined;
}

const failures: Partial<Record<string, string>> = {
  targets: 'its targets did not match',
  conditions: 'one of its conditions failed',
  time: 'it was not valid at that time',
  when: 'its when was not true',
};

/** Explains the decision with this id: from its line alone, and by the policies' files if there are any. */
export async function replayOne(id: string, logs: readonly string[], flags: Partial<ReplayFlags>): Promise<void> {
  if (flags.enforce ?? flags.strict) throw new InputError('--enforce and --strict are for a whole log, not for --id');
  const line = await findDecision(id.trim(), logs);
  const byFiles = await judgeByFiles(line, flags);
  if (flags.json) console.log(printable(JSON.stringify({ ...line, lacks: gapsIn(line), byFiles })));
  else console.log(describe(line, byFiles, paintForOutput()).join('\n'));
}

async function findDecision(id: string, logs: readonly string[]): Promise<LoggedDecision> {
  const found: LoggedDecision[] = [];
  const { tally, gaps } = await readLogs(logs, (line) => {
    if (line.id === id && found.length === 0) found.push(line);
    return undefined;
  });
  if (found[0]) return found[0];
  gaps.forEach(warn);
  const help = 'pass the logs of every replica and sidecar, and check that log.decisions is not "none"';
  throw new InputError(`no decision has the id ${quote(id)}: ${tally.describe()}; ${help}`);
}

async function judgeByFiles(line: LoggedDecision, flags: Partial<ReplayFlags>): Promise<ByFiles | undefined> {
  const settings = await readSettings(flags);
  const { mapping, policies } = settings.config;
  const paths = flags.policies ?? policies;
  if (paths.length === 0) return undefined;
  const logged = flags.loggedConfig === undefined ? settings : await loadConfig({ config: flags.loggedConfig }, {});
  const { workspace, replayer } = await openPolicies(settings, paths, logged.config.mapping);
  const checks = new CheckBuilder(mapping, logged.config.mapping);
  const traced = traceDecision(line, workspace.viewOf(line.namespace), workspace.entries.filter(isPolicyEntry), checks);
  const replayed = replayer.replay(line);
  if (!traced || !replayed) return undefined;
  workspace.noteCheckIn(line.namespace);
  const unseen = workspace.unseenDeniesWarning();
  if (unseen !== undefined) warn(unseen);
  const { reason, policy, missing } = replayed;
  return { reason, policy: policy && qualifiedId(policy), missing, ...traced };
}

function describe(line: LoggedDecision, byFiles: ByFiles | undefined, paint: Paint): string[] {
  const { allowed, reason, detail, policies, almost = [] } = line;
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? ['', paint(title, 'bold'), ...indented(lines)] : [];
  const { time, subject, groups, resource, action, host, namespace } = line;
  const rows = Object.entries({ time, subject, groups: groups?.join(', '), resource, action, host, namespace });
  const hint = reason === 'no_match' && !byFiles ? ' Pass --policies to see the closest allows part by part.' : '';
  return [
    paintVerdict(allowed, paint) + paint(`: ${reason}${detail === undefined ? '' : `: ${detail}`}`),
    ...(line.letThrough ? [paint('Dry-run let the request through.', 'yellow')] : []),
    '',
    ...indented(rows.flatMap(([label, value]) => (value ? paint(label.padEnd(11), 'dim') + paint(value) : []))),
    ...section(
      'Decided by',
      policies.map((name) => paint(name)),
    ),
    ...section(
      'Nearly allowed by',
      almost.map(({ policy, failed }) => paint(`${policy}: ${failures[failed] ?? failed}`)),
    ),
    ...section('By these files', byFiles ? linesByFiles(byFiles, paint) : []),
    '',
    paint(`The log lacks ${new Intl.ListFormat('en').format(gapsIn(line))}.${hint}`, 'dim'),
  ];
}

function linesByFiles({ reason, policy, missing, traces, notFound }: ByFiles, paint: Paint): string[] {
  const answer =
    missing === undefined
      ? `They answer ${reason}${policy === undefined ? '' : `, by ${policy}`}.`
      : `Their answer depends on ${missing}, which the log lacks.`;
  return [
    paint(answer),
    ...notFound.map((name) => paint(`${name} is not in them.`, 'yellow')),
    ...traces.flatMap((trace) => ['', ...traceLines(trace, paint)]),
  ];
}
