import { Command, CommanderError } from 'commander';
import { InputError } from '../input/problem.ts';
import { addCheckCommand } from './commands/check.ts';
import { addConvertCommand } from './commands/convert.ts';
import { addDiffCommand } from './commands/diff.ts';
import { addEnginesCommand } from './commands/engines.ts';
import { addKeyCommand } from './commands/key.ts';
import { addMigrateCommand } from './commands/migrate.ts';
import { addReplayCommand } from './commands/replay.ts';
import { addServeCommand } from './commands/serve.ts';
import { addSuggestCommand } from './commands/suggest.ts';
import { addTestCommand } from './commands/test.ts';
import { addValidateCommand } from './commands/validate.ts';
import { addHelpExamples } from './help-examples.ts';
import { throwUsageError } from './verdict.ts';
import { version } from '../server/version.ts';

/** A file in `commands` only declares its flags and imports its work late, so no command pays for another. */
export function createProgram(): Command {
  const program = new Command('ketogate')
    .description('Authorization for Kubernetes, through Envoy ext_authz and the REST API of ORY Keto v0.5')
    .option('-c, --config <file>', 'the configuration, YAML or JSON, or a folder that may hold config.yaml')
    .version(version)
    .configureHelp({ showGlobalOptions: true })
    .exitOverride(throwUsageError);
  addServeCommand(program);
  addCheckCommand(program);
  addValidateCommand(program);
  addTestCommand(program);
  addDiffCommand(program);
  addSuggestCommand(program);
  addReplayCommand(program);
  addConvertCommand(program);
  addKeyCommand(program);
  addEnginesCommand(program);
  addMigrateCommand(program);
  program
    .command('version')
    .description('print the version')
    .action(() => console.log(version));
  addHelpExamples(program);
  return program;
}

export async function main(): Promise<void> {
  try {
    await createProgram().parseAsync();
  } catch (error) {
    if (!(error instanceof CommanderError)) console.error(error instanceof InputError ? error.message : error);
    process.exitCode = error instanceof CommanderError ? error.exitCode : 1;
  }
}
