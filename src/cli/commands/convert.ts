import { Option, type Command } from 'commander';
import { flavors } from '../../policy/model.ts';
import { addClientFlags } from '../client-flags.ts';
import type { ConvertFlags } from '../convert.ts';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addConvertCommand(program: Command): void {
  const from = new Option('--from <system>', 'what the input is written for');
  const command = program
    .command('convert')
    .summary('turn Keto, Istio, Kubernetes RBAC or AWS IAM policies into manifests')
    .description('Writes manifests to standard output. If that cannot be done exactly, writes none and exits with 1.')
    .argument('[file...]', 'YAML or JSON files, or folders of them; - is standard input')
    .addOption(from.choices(['keto', 'istio', 'kubernetes-rbac', 'aws-iam']).default('keto'))
    .option('--namespace <name>', 'for the output; with Istio and RBAC, for the objects that name none')
    .option('--skip-unsupported', 'leave out each allow that cannot be expressed, with a warning; never a deny')
    .optionsGroup('With --from istio or kubernetes-rbac:')
    .option('--root-namespace <name>', 'where policies for all namespaces land (default: the configured rootNamespace)')
    .optionsGroup('With --from istio:')
    .option('--istio-root-namespace <name>', "Istio's own root namespace (default: istio-system)")
    .option(
      '--trust-domain <name>',
      "the mesh's trust domain; repeat it for each alias (default: cluster.local)",
      collect,
    )
    .optionsGroup('With --from aws-iam:')
    .option('--subject <subject>', "the subject or role's id that gets the policies")
    .optionsGroup('With --from keto:')
    .addOption(new Option('--flavor <flavor>', 'the flavor of the files, or the only one to read').choices(flavors))
    .option('--endpoint <url>', 'read a running Keto or ketogate in place of files');
  addClientFlags(command).action(async (files: string[]) => {
    const { convert } = await import('../convert.ts');
    await convert(files, command.optsWithGlobals<ConvertFlags>());
  });
}
