import type { Command } from 'commander';
import type { ValidateFlags } from '../tools/validate.ts';

export function addValidateCommand(program: Command): void {
  program
    .command('validate')
    .description('report every error and warning in manifests')
    .argument('<path...>', 'files or folders of manifests')
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--analyze', 'also find the allows that can be deleted, and the roles that no policy uses')
    .option('--strict', 'fail on a warning too')
    .action(async (paths: string[], _flags: unknown, command: Command) => {
      const { validate } = await import('../tools/validate.ts');
      if (!(await validate(paths, command.optsWithGlobals<ValidateFlags>()))) process.exitCode = 1;
    });
}
