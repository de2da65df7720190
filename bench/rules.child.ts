// Measures what a token's groups and a `when` add to a whole check from Envoy, from its bytes to those of the answer.
import type { PolicySpec } from '../src/policy/model.ts';
import { allowingAuthorizer } from './allowing-authorizer.ts';
import { median } from './statistics.ts';
import { workload } from './workloads.ts';

/** Microseconds for one check. */
export type RulesResult = Record<'plain' | 'when' | 'groups', number>;

export interface RulesInput {
  readonly jwks: string;
  /** Encoded `CheckRequest`s in base64, without and with the groups in their token. */
  readonly messages: Record<'plain' | 'groups', string>;
}

const { jwks, messages } = JSON.parse(process.argv[2] ?? '') as RulesInput;
const ownOrders: PolicySpec = {
  kind: 'AccessPolicy',
  id: 'own-orders',
  description: '',
  flavor: 'path',
  effect: 'allow',
  subjects: ['user:*'],
  resources: ['/users/*/orders/**'],
  actions: ['GET'],
  conditions: [],
  dryRun: false,
};
// Their denies apply to every path, so each check has to look all its groups up.
const others = workload('groups', 1000).policies.map((spec) =>
  spec.effect === 'deny' ? { ...spec, resources: ['/**'] } : spec,
);

async function roundOf(rule: PolicySpec, encoded: string): Promise<() => number> {
  const jwt = { issuer: 'bench', audiences: ['bench'], jwks, groups: [{ claim: 'groups' }] };
  const authorizer = await allowingAuthorizer({ identity: [{ jwt }] }, [rule, ...others]);
  const message = Buffer.from(encoded, 'base64');
  await authorizer.check(message);
  return () => {
    const start = performance.now();
    for (let n = 0; n < 100; n++) {
      if (authorizer.check(message) instanceof Promise) throw new Error('a verified token should be judged at once');
    }
    return (performance.now() - start) * 10;
  };
}

async function main(): Promise<void> {
  const rounds = [
    await roundOf(ownOrders, messages.plain),
    await roundOf({ ...ownOrders, when: '"user:" + request.segments[1] == subject' }, messages.plain),
    await roundOf({ ...ownOrders, subjects: ['group:department-199'] }, messages.groups),
  ];
  const timings = Array.from({ length: 600 }, () => rounds.map((round) => round())).slice(300);
  const [plain, when, groups] = rounds.map((_, at) => median(timings.map((timing) => timing[at] ?? NaN)));
  console.log(JSON.stringify({ plain, when, groups }));
}

void main();
