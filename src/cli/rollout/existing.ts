import type { LoadedConfig } from '../../config/load.ts';
import { describeProblem } from '../../input/problem.ts';
import { describeSource } from '../../policy/model.ts';
import { Replayer } from '../../rollout/replay/replayer.ts';
import { warn, Workspace } from '../tools/workspace.ts';

/** Opens the manifests of `--policies`. An invalid one counts as it would in a server, and gets a warning. */
export async function openPolicies(
  settings: LoadedConfig,
  paths: readonly string[],
  loggedMapping = settings.config.mapping,
): Promise<{ workspace: Workspace; replayer: Replayer }> {
  const workspace = await Workspace.open(settings, paths);
  for (const { object, errors } of workspace.entries) {
    if (errors[0]) warn(`${describeSource(object)} is invalid: ${describeProblem(errors[0])}`);
  }
  return { workspace, replayer: new Replayer(workspace.engine, settings.config.mapping, loggedMapping) };
}
