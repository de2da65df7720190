import { scratchFolder } from '../test/support/scratch.ts';
import type { Rig } from './rig.ts';
import { startTarget, type Target } from './servers.ts';
import type { Workload } from './workloads.ts';

/** The `mesh` rules. Subjects are tried first and by prefix, which is the quickest way that we found. */
const decide = `
default allow := false
principal := input.attributes.source.principal
request := input.attributes.request.http

applying contains policy.effect if {
  some policy in candidates
  startswith(principal, policy.subject)
  some action in policy.actions
  glob.match(action, [":"], request.method)
  some resource in policy.resources
  glob.match(resource, ["/"], request.path)
}

allow if applying == {"allow"}`;

const rules = {
  'allow := true': 'allow := true',
  keyed: `candidates := data.keyed[split(principal, "/")[4]]${decide}`,
  scanned: `candidates := data.scanned${decide}`,
};

export function startOpa(rig: Rig, binary: string, how: keyof typeof rules, mesh?: Workload): Promise<Target> {
  const scanned = (mesh?.policies ?? []).map(({ effect, subjects: [subject = ''], resources, actions }) => {
    return { effect, subject: subject.replace(/\*$/, ''), resources, actions };
  });
  const keyed: Record<string, unknown[]> = {};
  for (const policy of scanned) (keyed[policy.subject.split('/')[4] ?? ''] ??= []).push(policy);
  const folder = scratchFolder({
    'policy.rego': `package envoy.authz\n${rules[how]}\n`,
    'data.json': how === 'keyed' ? { keyed } : { scanned },
  });
  return startTarget(({ grpc, rest }) => {
    const plugin = `--set=plugins.envoy_ext_authz_grpc.addr=127.0.0.1:${grpc}`;
    const quiet = ['--skip-version-check', '--log-level=error'];
    return rig.start(binary, [
      'run',
      '--server',
      `--addr=127.0.0.1:${rest}`,
      plugin,
      ...quiet,
      `${folder}/policy.rego`,
      `${folder}/data.json`,
    ]);
  }, '/health?plugins');
}

export async function startKeto(rig: Rig, binary: string, { flavor, policies }: Workload): Promise<Target> {
  const keto = await startTarget(({ rest }) => {
    const env = {
      DSN: 'memory',
      SERVE_HOST: '127.0.0.1',
      SERVE_PORT: rest,
      LOG_LEVEL: 'error',
      DISABLE_TELEMETRY: 'true',
    };
    return rig.start(binary, ['serve', '--sqa-opt-out', '--disable-telemetry'], env);
  }, '/health/ready');
  for (const { id, effect, subjects, resources, actions } of policies) {
    const body = JSON.stringify({ id, effect, subjects, resources, actions });
    const reply = await fetch(`http://127.0.0.1:${keto.restPort}/engines/acp/ory/${flavor}/policies`, {
      method: 'PUT',
      body,
    });
    const text = await reply.text();
    if (!reply.ok) throw new Error(`Keto refused ${id}: ${text}`);
  }
  return keto;
}
