import { counted } from '../../input/problem.ts';
import { Needs } from '../../rollout/suggest/needs.ts';
import { writeSuggestion } from '../../rollout/suggest/output.ts';
import { causeToSkip } from '../../rollout/suggest/select.ts';
import { suggestPolicies } from '../../rollout/suggest/suggestions.ts';
import { warningsOn } from '../../rollout/suggest/warnings.ts';
import { readSettings, warn, type SettingsFlags } from '../tools/workspace.ts';
import { openPolicies } from './existing.ts';
import { readLogs } from './read-logs.ts';

export interface SuggestFlags extends SettingsFlags {
  readonly policies?: string[];
  readonly rest?: boolean;
  readonly exact?: boolean;
  readonly minCount: number;
  readonly fold?: number;
}

const noRoom = 'past the limit on distinct requests';

/** Prints the policies, and a summary on standard error. */
export async function suggest(logs: readonly string[], flags: SuggestFlags): Promise<void> {
  const settings = await readSettings(flags);
  const { rootNamespace } = settings.config;
  const opened = flags.policies && (await openPolicies(settings, flags.policies));
  const existing = opened && { engine: opened.workspace.engine, replayer: opened.replayer };
  const selection = { rest: flags.rest ?? false, existing };
  const needs = new Needs({ exact: flags.exact ?? false });
  const { tally, gaps } = await readLogs(
    logs,
    (line) => causeToSkip(line, selection) ?? (needs.add(line) ? undefined : noRoom),
  );

  let [policies, withWarnings] = [0, 0];
  for (const suggestion of suggestPolicies(needs.services, flags, tally)) {
    console.log(writeSuggestion(suggestion, rootNamespace).trimEnd());
    policies++;
    if (warningsOn(suggestion, rootNamespace).length > 0) withWarnings++;
  }
  console.error(tally.describe());
  gaps.forEach(warn);
  if (needs.isFull) warn('the log has too many distinct requests; run again with --policies and this output for more');
  const wrote = `wrote ${counted(policies, 'policy', 'policies')}, ${withWarnings} with a warning`;
  const advice = 'read before you apply, since an attack in the log is allowed too';
  console.error(policies === 0 ? 'nothing to suggest' : `${wrote}; ${advice}`);
}
