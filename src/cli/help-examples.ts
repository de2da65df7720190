import type { Command } from 'commander';

const ory = 'engines acp ory';
const clusterLog = 'kubectl -n ketogate logs -l app.kubernetes.io/name=ketogate --tail=-1';

function objectExamples(plural: string, id: string): Record<string, readonly string[]> {
  const command = `${ory} ${plural}`;
  return {
    [`${command} list`]: [`ketogate ${command} list glob --endpoint http://localhost:4466`],
    [`${command} get`]: [`ketogate ${command} get glob ${id} --endpoint http://localhost:4466`],
    [`${command} delete`]: [`ketogate ${command} delete glob ${id} --endpoint http://localhost:4466`],
    [`${command} import`]: [`ketogate ${command} import glob ${plural}.json --endpoint http://localhost:4466`],
  };
}

/** By command. A group of commands shows the first example of each of its own. */
const examples: Record<string, readonly string[]> = {
  serve: ['ketogate serve --policies examples/quickstart', 'ketogate serve --config ketogate.yaml --dsn kubernetes'],
  check: [
    'ketogate check --policies examples/quickstart users:maria articles:7 read',
    'ketogate check -c examples/recipes/ketogate.yaml --policies examples/recipes --path /orders/42 \\\n    --claims \'{"sub": "maria", "groups": ["support"]}\' --explain',
  ],
  validate: [
    'ketogate validate --strict -c examples/recipes/ketogate.yaml examples/recipes',
    'ketogate validate --analyze -c examples/review/ketogate.yaml examples/review/new',
  ],
  test: ['ketogate test examples/recipes', 'ketogate test examples/roles --junit results.xml'],
  diff: [
    'ketogate diff -c examples/review/ketogate.yaml examples/review/old examples/review/new',
    'ketogate diff --base origin/main policies --root-namespace ketogate --format markdown --fail-on gained',
    'kubectl get acp,acr -A -o yaml | ketogate diff - policies --root-namespace ketogate',
  ],
  suggest: [
    'ketogate suggest monday.log.gz tuesday.log.gz --policies policies --min-count 5',
    `${clusterLog} |\n    ketogate suggest - --root-namespace ketogate > suggested.yaml`,
  ],
  replay: [
    'ketogate replay --id 9b2e4c1a-7f3d-4e58-a6b0-2c8d1f5e7a94 decisions.log --policies policies',
    'ketogate replay yesterday.log.gz --policies policies --root-namespace ketogate',
    'ketogate replay dry-run.log --policies policies --config ketogate.yaml --enforce --strict',
    `${clusterLog} |\n    ketogate replay - --policies policies --root-namespace ketogate --json`,
  ],
  convert: [
    'ketogate convert --flavor glob policies.json roles.json > keto.yaml',
    'kubectl get authorizationpolicies,requestauthentications,pods -A -o yaml |\n    ketogate convert --from istio --root-namespace ketogate - > mesh.yaml',
    'ketogate convert --from kubernetes-rbac --root-namespace ketogate rbac.yaml',
    'ketogate convert --from aws-iam --subject analysts reports.json',
  ],
  [`${ory} allowed`]: [`ketogate ${ory} allowed glob users:maria articles:7 read --endpoint http://localhost:4466`],
  key: ['ketogate key acme', 'ketogate key acme --group partners --expires-at 2027-06-01T00:00:00Z'],
  ...objectExamples('policies', 'alice-reads'),
  ...objectExamples('roles', 'editors'),
  'migrate sql': ['ketogate migrate sql postgres://keto@localhost/keto', 'ketogate migrate sql --read-from-env'],
  version: ['ketogate version'],
};

/** Adds an `Examples:` section to the help of a command and of all below it, and gives that command's examples. */
export function addHelpExamples(command: Command, path: readonly string[] = []): readonly string[] {
  const firstOfEach = command.commands.flatMap((inner) => addHelpExamples(inner, [...path, inner.name()]).slice(0, 1));
  const own = examples[path.join(' ')] ?? firstOfEach;
  if (own.length > 0) command.addHelpText('after', `\nExamples:\n${own.map((line) => `  ${line}`).join('\n')}`);
  return own;
}
