import { Option, type Command } from 'commander';
import type { DiffFlags } from '../diff/diff.ts';
import { repeatable } from '../flags.ts';
import { exitWithVerdict } from '../verdict.ts';

export function addDiffCommand(program: Command): void {
  program
    .command('diff')
    .summary('prove who gains and who loses what by a change of policies')
    .description(
      'Compares two sets of manifests over every possible check, and shows who gains and who loses what. ' +
        'Exits with 0 if they are proved the same, 1 on a gain or a loss, 2 on an error, and 3 if neither was found but something is undecided.',
    )
    .usage('[options] OLD NEW\n       ketogate diff [options] --base REV PATH...')
    .argument('[path...]', 'a file or folder of manifests; - is standard input')
    .option('--base <revision>', 'take OLD from this git revision, and NEW from the work tree')
    .option('--old-config <file>', 'the configuration before the change, to compare with --config')
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--namespace <name>', 'compare only the checks in this namespace')
    .option('--via <way>', 'compare only the checks that come by rest, keto or proxy; may be repeated', repeatable)
    .option('--at <time>', 'compare the checks from this time on, such as 2027-03-01T00:00:00Z (default: now)')
    .addOption(new Option('--fail-on <direction>', 'count only this for the exit code').choices(['gained', 'lost']))
    .addOption(new Option('--format <format>', 'markdown is for a pull request').choices(['text', 'markdown']))
    .addOption(new Option('--json', 'print JSON').conflicts('format'))
    .action((paths: string[], _flags: unknown, command: Command) =>
      exitWithVerdict(async () => {
        const { compare } = await import('../diff/diff.ts');
        return compare(paths, command.optsWithGlobals<DiffFlags>());
      }),
    );
}
