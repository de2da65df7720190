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
    .requiredOption('--policies <path>', 'decide by this file or folder of manifests; may be repeated', repeatable)
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--enforce', 'count what dry-run let through as allowed, to see what ending dry-run would break')
    .option('--logged-config <file>', 'the configuration that wrote a log of 0.2 or older, to compare with --config')
    .option('--strict', 'exit with 1 unless every decision was read and is the same')
    .option('--json', 'print JSON')
    .action(async (logs: string[], _flags: unknown, command: Command) => {
      const { replay } = await import('../rollout/replay.ts');
      if (!(await replay(logs, command.optsWithGlobals<ReplayFlags>()))) process.exitCode = 1;
    });
}
