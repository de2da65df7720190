import type { Command } from 'commander';
import { repeatable } from '../flags.ts';
import type { ReplayFlags } from '../rollout/replay.ts';

export function addReplayCommand(program: Command): void {
  program
    .command('replay')
    .summary('show what policies would change in a decision log')
    .description(
      'Decides each logged check again, by the mapping of --config too, and reports what changes. Exits with 1 if any is newly denied.',
    )
    .argument('<log...>', 'decision logs, plain or gzip; - is standard input')
    .option('--id <id>', "explain the one decision with this id, from a denial's x-ketogate-decision-id")
    .option(
      '--policies <path>',
      'decide by this file or folder of manifests; may be repeated; required without --id',
      repeatable,
    )
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--enforce', 'count what dry-run let through as allowed, to see what ending dry-run would break')
    .option('--logged-config <file>', 'the configuration that wrote a log of 0.2 or older, to compare with --config')
    .option('--strict', 'exit with 1 unless every decision was read and is the same')
    .option('--json', 'print JSON')
    .action(async (logs: string[], _flags: unknown, command: Command) => {
      const { id, policies, ...flags } = command.optsWithGlobals<Partial<ReplayFlags> & { id?: string }>();
      if (id !== undefined) {
        const { replayOne } = await import('../rollout/replay-one.ts');
        return replayOne(id, logs, { ...flags, ...(policies && { policies }) });
      }
      if (!policies) return command.error("error: required option '--policies <path>' not specified");
      const { replay } = await import('../rollout/replay.ts');
      if (!(await replay(logs, { ...flags, policies }))) process.exitCode = 1;
    });
}
