import type { Command } from 'commander';
import { repeatable } from '../flags.ts';
import type { TestFlags } from '../tools/test.ts';

export function addTestCommand(program: Command): void {
  program
    .command('test')
    .description('run files of expected decisions and of guardrails')
    .argument('<path...>', 'test files, or folders with *.test.yaml files in them')
    .option('--policies <path>', 'manifests for the test files that name none; may be repeated', repeatable)
    .option('--as-cluster', 'read manifests as a cluster enforces them, by their labels and deletionTimestamp')
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--junit <file>', 'also write the results as JUnit XML')
    .action(async (paths: string[], _flags: unknown, command: Command) => {
      const { test } = await import('../tools/test.ts');
      if (!(await test(paths, command.optsWithGlobals<TestFlags>()))) process.exitCode = 1;
    });
}
