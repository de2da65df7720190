import { InvalidArgumentError, type Command } from 'commander';
import { repeatable } from '../flags.ts';
import type { SuggestFlags } from '../rollout/suggest.ts';

export function addSuggestCommand(program: Command): void {
  program
    .command('suggest')
    .summary('write policies for what a decision log denied')
    .description(
      'Writes the least policies that allow what the logs denied as no_match. Read them before you apply them.',
    )
    .argument('<log...>', 'decision logs, plain or gzip; - is standard input')
    .option('--policies <path>', 'leave out what these manifests allow or deny by now; may be repeated', repeatable)
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--min-count <count>', 'leave out what a subject asked for less often', countFrom(1), 1)
    .option('--fold <count>', 'write "*" where at least this many paths differ only in the last segment', countFrom(2))
    .option('--exact', 'keep the ids in paths, in place of "*"')
    .option('--rest', 'also read REST checks, although any app may ask about any subject')
    .action(async (logs: string[], _flags: unknown, command: Command) => {
      const { suggest } = await import('../rollout/suggest.ts');
      await suggest(logs, command.optsWithGlobals<SuggestFlags>());
    });
}

function countFrom(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${least}.`);
  };
}
