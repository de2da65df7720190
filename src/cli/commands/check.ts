import { CommanderError, Option, type Command } from 'commander';
import { InputError } from '../../input/problem.ts';
import { addClientFlags } from '../client-flags.ts';
import { repeatable } from '../flags.ts';
import type { CheckFlags } from '../tools/check-flags.ts';

const exitCodes = { allowed: 0, denied: 1, error: 2 };

export function addCheckCommand(program: Command): void {
  const checkCommand = program
    .exitOverride(throwUsageError)
    .command('check')
    .summary('decide one check or HTTP request')
    .description('Decides one check or HTTP request. Exits with 0 if allowed, 1 if denied, and 2 on an error.')
    .usage('[options] SUBJECT RESOURCE ACTION\n       ketogate check [options] --path PATH')
    .argument('[parts...]')
    .option('--policies <path>', 'decide by this file or folder of manifests; may be repeated', repeatable)
    .addOption(new Option('--endpoint <url>', 'ask a running server (default: KETO_URL)').conflicts('policies'));
  addClientFlags(checkCommand)
    .option('--namespace <name>', "the namespace to decide in (default: the instance's)")
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--context <key=value>', 'a string in the context, or key:=JSON; may be repeated', repeatable)
    .option('--group <name>', 'a group of the subject, such as group:support; may be repeated', repeatable)
    .option('--claims <json>', 'as if a token with these claims had been verified')
    .option('--at <time>', 'the time of the check, such as 2027-03-01T00:00:00Z (default: now)')
    .option('--explain', 'say why')
    .option('--json', 'print JSON')
    .optionsGroup('An HTTP request, which goes through the configured mapping:')
    .option('--method <method>', '(default: GET, or POST with --body)')
    .option('--path <path>', 'as the client sends it')
    .option('--principal <id>', "the client's mTLS identity")
    .option('--address <ip>', "the client's address")
    .option('--host <host>', 'the Host header')
    .option('--scheme <scheme>', '(default: http)')
    .option('--header <name:value>', 'may be repeated', repeatable)
    .option('--body <json>', 'for a route with body; sets Content-Type and Content-Length')
    .option('--destination <id>', "the called workload's mTLS identity")
    .option('--destination-port <port>', "the called workload's port", Number)
    .option('--route-namespace <name>', "the namespace in the route's metadata, as Envoy Gateway sends it")
    .action(async (parts: string[], _flags: unknown, command: Command) => {
      process.exitCode = exitCodes.error;
      try {
        const { check } = await import('../tools/check.ts');
        const allowed = await check(parts, command.optsWithGlobals<CheckFlags>());
        process.exitCode = allowed ? exitCodes.allowed : exitCodes.denied;
      } catch (error) {
        console.error(error instanceof InputError ? error.message : error);
      }
    });
}

/**
 * Scripts read a verdict from the exit code, so nothing else may end `check` with 0 or 1: not a bad global flag, which
 * the program refuses before it knows the command, and not a subject that happens to be `--help` or `--version`.
 */
function throwUsageError(error: CommanderError): never {
  const words = process.argv.slice(2);
  const name = words.find((word, at) => !word.startsWith('-') && !['-c', '--config'].includes(words[at - 1] ?? ''));
  const onlyAsksForHelp = error.code === 'commander.helpDisplayed' && words.length === 2;
  throw name === 'check' && !onlyAsksForHelp ? new CommanderError(exitCodes.error, error.code, error.message) : error;
}
