import { loadConfig } from '../../config/load.ts';
import { counted } from '../../input/problem.ts';
import { ConfigReplayer } from '../../rollout/remap/config-replayer.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { changeKinds, ReplayReport } from '../../rollout/replay/report.ts';
import { digestOf } from '../../telemetry/mapping-digest.ts';
import { paintForOutput } from '../tools/paint.ts';
import { readSettings, warn, type SettingsFlags, type Workspace } from '../tools/workspace.ts';
import { openPolicies } from './existing.ts';
import { readLogs } from './read-logs.ts';
import { describeReport } from './replay-report.ts';

export interface ReplayFlags extends SettingsFlags {
  readonly policies: string[];
  readonly loggedConfig?: string;
  readonly enforce?: boolean;
  readonly strict?: boolean;
  readonly json?: boolean;
}

/** Prints what the policies and the mapping change, and says whether that passes. */
export async function replay(logs: readonly string[], flags: ReplayFlags): Promise<boolean> {
  const settings = await readSettings(flags);
  const { config } = settings;
  const logged = flags.loggedConfig === undefined ? undefined : await loadConfig({ config: flags.loggedConfig }, {});
  const { workspace, replayer } = await openPolicies(settings, flags.policies, logged?.config.mapping);
  // Without a config nothing is said of the mapping, so each line counts as it was mapped.
  const hasMapping = flags.config !== undefined || digestOf(config.mapping) !== 'default';
  const byConfig = hasMapping ? new ConfigReplayer(replayer, config, logged?.config.mapping) : undefined;
  const report = new ReplayReport(flags);
  let lowercased = 0;
  const { tally, gaps } = await readLogs(logs, (line) => {
    const replayed = (byConfig ?? replayer).replay(line);
    if (replayed) workspace.noteCheckIn(line.namespace);
    if (replayed && !byConfig && line.mapping?.includes('lowercase=true')) lowercased++;
    report.add(line, replayed);
    return undefined;
  });
  console.error(tally.describe());
  warningsOn(report, workspace, byConfig).forEach(warn);

  const { counts } = report;
  const unchecked = [...gaps, ...describeAssumptions(byConfig?.assumed ?? 0, lowercased)];
  // A line that cannot be mapped again may need any allow.
  const unused = byConfig?.hasUnmapped ? [] : report.unused(workspace.entries);
  if (flags.json) {
    console.log(
      JSON.stringify({
        ...counts,
        unchecked,
        unused: unused.map((policy) => qualifiedId(policy)),
        changes: report.changes(),
      }),
    );
    unchecked.forEach(warn);
  } else console.log(describeReport(report, { unchecked, unused }, paintForOutput()).join('\n'));
  if (!flags.strict) return counts.nowDenied === 0;
  return unchecked.length === 0 && changeKinds.every((kind) => counts[kind] === 0);
}

function warningsOn(report: ReplayReport, workspace: Workspace, byConfig: ConfigReplayer | undefined): string[] {
  const oldLines = byConfig?.withoutDigest ?? 0;
  return [
    workspace.unseenDeniesWarning(),
    !report.hasAllows &&
      'the log holds only denials, so it shows neither what breaks nor unused allows; set log.decisions to "all"',
    oldLines > 0 &&
      `the log does not say which mapping wrote ${counted(oldLines, 'line')}, so replay cannot tell all that --config changes; name the log's own config with --logged-config`,
  ].filter((warning) => typeof warning === 'string');
}

function describeAssumptions(assumed: number, lowercased: number): string[] {
  const sameMapping = `${counted(assumed, 'decision')} replayed as if --config had written the log; pass --logged-config`;
  const denies = `${counted(lowercased, 'decision')} made under mapping.path.lowercase, which widens denies; pass --config`;
  return [...(assumed > 0 ? [sameMapping] : []), ...(lowercased > 0 ? [denies] : [])];
}
