import { Option, type Command } from 'commander';
import { addClientFlags } from '../client-flags.ts';
import { repeatable } from '../flags.ts';
import type { CheckFlags } from '../tools/check-flags.ts';
import { exitWithVerdict } from '../verdict.ts';

const exitCodes = { allowed: 0, denied: 1 };

export function addCheckCommand(program: Command): void {
  const checkCommand = program
    .command('check')
    .summary('decide one check or HTTP request')
    .description('Decides one check or HTTP request. Exits with 0 if allowed, 1 if denied, and 2 on an error.')
    .usage('[options] SUBJECT RESOURCE ACTION\n       ketogate check [options] --path PATH')
    .argument('[parts...]')
    .option(
      '--policies <path>',
      'decide by this file or folder of manifests; - is standard input; may be repeated',
      repeatable,
    )
    .option('--base <revision>', 'read --policies as they are in this git revision')
    .option('--as-cluster', 'read them as a cluster enforces them, by their labels and deletionTimestamp')
    .addOption(
      new Option('--endpoint <url>', 'ask a running server (default: KETO_URL)').conflicts([
        'policies',
        'base',
        'asCluster',
      ]),
    );
  addClientFlags(checkCommand)
    .option('--namespace <name>', "the namespace to decide in (default: the instance's)")
    .option('--root-namespace <name>', "the namespace whose policies apply in all (default: the config's)")
    .option('--context <key=value>', 'a string in the context, or key:=JSON; may be repeated', repeatable)
    .option('--group <name>', 'a group of the subject, such as group:support; may be repeated', repeatable)
    .option('--claims <json>', 'as if a token with these claims had been verified')
    .option('--at <time>', 'the time of the check, such as 2027-03-01T00:00:00Z (default: now)')
    .option('--flavor <flavor>', "decide as this flavor's Keto route does, by that flavor's policies alone")
    .option('--case <json>', 'ask what this case of a test file asks, such as an example of diff --json')
    .option('--explain', 'say why')
    .option('--json', 'print JSON')
    .optionsGroup('An HTTP request, which goes through the configured mapping:')
    .option('--method <method>', '(default: GET, or POST with --body)')
    .option('--path <path>', 'as the client sends it')
    .option('--principal <id>', "the client's mTLS identity")
    .option('--key-holder <subject>', 'as if the request carried a valid API key of this subject, such as key:acme')
    .option('--address <ip>', "the client's address")
    .option('--host <host>', 'the Host header')
    .option('--scheme <scheme>', '(default: http)')
    .option('--header <name:value>', 'may be repeated', repeatable)
    .option('--body <json>', 'for a route with body; sets Content-Type and Content-Length')
    .option('--destination <id>', "the called workload's mTLS identity")
    .option('--destination-address <ip>', "the called workload's address")
    .option('--destination-port <port>', "the called workload's port", Number)
    .option('--extension <key=value>', "one of Envoy's context_extensions; may be repeated", repeatable)
    .option('--route-namespace <name>', "the namespace in the route's metadata, as Envoy Gateway sends it")
    .action((parts: string[], _flags: unknown, command: Command) =>
      exitWithVerdict(async () => {
        const { check } = await import('../tools/check.ts');
        return (await check(parts, command.optsWithGlobals<CheckFlags>())) ? exitCodes.allowed : exitCodes.denied;
      }),
    );
}
