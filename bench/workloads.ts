import { writeManifest } from '../src/policy/manifest.ts';
import type { Effect, Flavor, PolicySpec, RoleSpec, Spec } from '../src/policy/model.ts';

export interface Question {
  readonly subject: string;
  readonly resource: string;
  readonly action: string;
}

export interface Case extends Question {
  readonly allowed: boolean;
}

export interface Workload {
  readonly flavor: Flavor;
  readonly policies: readonly PolicySpec[];
  readonly roles: readonly RoleSpec[];
  /** Half are allowed, a quarter are near misses, and a quarter meet a deny. */
  readonly cases: readonly Case[];
}

type Lists = [subjects: string[], resources: string[], actions: string[]];
type Asked = [subject: string, resource: string, action: string];

/** For group `i`: nine allows (`k` is 0 to 8), one deny, perhaps roles, and three kinds of check. */
interface Shape {
  readonly flavor: Flavor;
  roles?(i: number): [id: string, members: string[]][];
  allow(i: number, k: number): Lists;
  deny(i: number): Lists;
  hit(i: number, k: number): Asked;
  miss(i: number, k: number): Asked;
  denied(i: number): Asked;
}

const times = <Item>(count: number, make: (n: number) => Item): Item[] =>
  Array.from({ length: count }, (_, n) => make(n));
const workloadId = (team: number, name: string): string => `spiffe://cluster.local/ns/team-${team}/sa/${name}`;
const hundredOf = (i: number): number => Math.floor(i / 100);

const shapes = {
  /** Access control lists: everything is literal. */
  acl: {
    flavor: 'exact',
    allow: (i, k) => [[`users:${i}`], [`documents:${i}-${k}`], ['read', 'write']],
    deny: (i) => [[`users:${i}`], [`documents:${i}-0`], ['write']],
    hit: (i, k) => [`users:${i}`, `documents:${i}-${k}`, 'read'],
    miss: (i, k) => [`users:${i + 1}`, `documents:${i}-${k}`, 'read'],
    denied: (i) => [`users:${i}`, `documents:${i}-0`, 'write'],
  },
  /** Tenants with a role each. */
  tenants: {
    flavor: 'glob',
    roles: (i) => [[`tenants:${i}:editors`, times(10, (m) => `users:${i}-${m}`)]],
    allow: (i, k) => [[`tenants:${i}:{editors,owners}`], [`tenants:${i}:projects:${k}:**`], ['{read,write}']],
    deny: (i) => [['**'], [`tenants:${i}:projects:*:secrets:*`], ['*']],
    hit: (i, k) => [`users:${i}-${k}`, `tenants:${i}:projects:${k}:files:7`, 'read'],
    miss: (i, k) => [`users:${i + 1}-${k}`, `tenants:${i}:projects:${k}:files:7`, 'read'],
    denied: (i) => [`users:${i}-0`, `tenants:${i}:projects:0:secrets:key`, 'read'],
  },
  /** Eight patterns a policy, all with one short prefix, as Keto's users reported. */
  'shared-prefix': {
    flavor: 'regex',
    allow: (i, k) => [
      ['users:<[0-9]+>'],
      times(8, (r) => `tenant:<.*>:resource:kind${i}x${k}x${r}:<.*>`),
      ['<get|list>'],
    ],
    deny: (i) => [['users:<.*>'], [`tenant:<.*>:resource:kind${i}x0x0:locked<.*>`], ['<.*>']],
    hit: (i, k) => ['users:17', `tenant:acme:resource:kind${i}x${k}x3:42`, 'get'],
    miss: (i, k) => ['users:17', `tenant:acme:resource:kind${i}x${k}x9:42`, 'get'],
    denied: (i) => ['users:17', `tenant:acme:resource:kind${i}x0x0:locked-1`, 'get'],
  },
  /** Many callers share the same few paths, so only the subject tells policies apart. */
  mesh: {
    flavor: 'path',
    allow: (i, k) => [[workloadId(i, '*')], [`/api/v1/service-${k}/**`], ['GET', 'POST']],
    deny: (i) => [[workloadId(i, '*')], ['/api/v1/*/admin/**'], ['*']],
    hit: (i, k) => [workloadId(i, 'web'), `/api/v1/service-${k}/items/42`, 'GET'],
    miss: (i, k) => [workloadId(i, 'web'), `/api/v1/service-${k}/items/42`, 'DELETE'],
    denied: (i) => [workloadId(i, 'web'), '/api/v1/service-0/admin/users', 'GET'],
  },
  /** Only the end of the resource tells them apart. */
  suffix: {
    flavor: 'glob',
    allow: (i, k) => [['users:*'], [`files:**.v${i}-${k}`], ['read']],
    deny: (i) => [['users:*'], [`files:**.secret.v${i}-0`], ['*']],
    hit: (i, k) => ['users:17', `files:2026:report.v${i}-${k}`, 'read'],
    miss: (i) => ['users:17', `files:2026:report.v${i}-9`, 'read'],
    denied: (i) => ['users:17', `files:2026:report.secret.v${i}-0`, 'read'],
  },
  /** Only the action does, in any letter case, as in policies from AWS IAM. */
  action: {
    flavor: 'regex',
    allow: (i, k) => [['users:<.*>'], ['<.*>'], [`<(?i)service${i}:verb${k}.*>`]],
    deny: (i) => [['users:<.*>'], ['<.*>'], [`<(?i)service${i}:verb0secret>`]],
    hit: (i, k) => ['users:17', 'things:42', `service${i}:Verb${k}Thing`],
    miss: (i) => ['users:17', 'things:42', `service${i}:Verb9Thing`],
    denied: (i) => ['users:17', 'things:42', `service${i}:Verb0Secret`],
  },
  /** Only a role does. */
  role: {
    flavor: 'glob',
    roles: (i) => times(10, (k) => [`roles:${i}-${k}`, [`users:${i}-${k}`]]),
    allow: (i, k) => [[`roles:${i}-${k}`], ['documents:*'], ['read']],
    deny: (i) => [[`roles:${i}-9`], ['documents:*'], ['read']],
    hit: (i, k) => [`users:${i}-${k}`, 'documents:42', 'read'],
    miss: (i) => [`users:${i}-10`, 'documents:42', 'read'],
    denied: (i) => [`users:${i}-9`, 'documents:42', 'read'],
  },
  /** Every subject is in 100 roles, each with resources of its own. */
  'hundred-roles': {
    flavor: 'glob',
    roles: (i) => [[`teams:${i}`, times(10, (m) => `users:${hundredOf(i)}-${m}`)]],
    allow: (i, k) => [[`teams:${i}`], [`projects:${i}:${k}:**`], ['read']],
    deny: (i) => [[`teams:${i}`], [`projects:${i}:0:secrets`], ['*']],
    hit: (i, k) => [`users:${hundredOf(i)}-${k}`, `projects:${i}:${k}:files:7`, 'read'],
    miss: (i, k) => [`users:${hundredOf(i) + 1}-${k}`, `projects:${i}:${k}:files:7`, 'read'],
    denied: (i) => [`users:${hundredOf(i)}-0`, `projects:${i}:0:secrets`, 'read'],
  },
  /** Every subject is in 100 roles, and all roles have the same resources. */
  'hundred-roles-shared': {
    flavor: 'glob',
    roles: (i) => [[`teams:${i}`, times(10, (m) => `users:${hundredOf(i)}-${m}`)]],
    allow: (i, k) => [[`teams:${i}`], [`reports:${k}:**`], ['read']],
    deny: (i) => [[`teams:${i}`], ['reports:0:secrets'], ['*']],
    hit: (i, k) => [`users:${hundredOf(i)}-${k}`, `reports:${k}:files:7`, 'read'],
    miss: (i, k) => [`users:${hundredOf(i)}-${k}`, `reports:${k}:files:7`, 'write'],
    denied: (i) => [`users:${hundredOf(i)}-0`, 'reports:0:secrets', 'read'],
  },
  /** No one field does: each subject, resource and action stands in many policies. */
  grid: {
    flavor: 'exact',
    allow: (i, k) => [[`users:${i % 100}`], [`documents:${hundredOf(i)}`], [`verb${k}`]],
    deny: (i) => [[`users:${i % 100}`], [`documents:${hundredOf(i)}`], ['purge']],
    hit: (i, k) => [`users:${i % 100}`, `documents:${hundredOf(i)}`, `verb${k}`],
    miss: (i, k) => ['users:100', `documents:${hundredOf(i)}`, `verb${k}`],
    denied: (i) => [`users:${i % 100}`, `documents:${hundredOf(i)}`, 'purge'],
  },
} satisfies Record<string, Shape>;

export type ShapeName = keyof typeof shapes;
export const shapeNames = Object.keys(shapes) as ShapeName[];

export function workload(name: ShapeName, size: number, seed = 1): Workload {
  const shape: Shape = shapes[name];
  const { flavor } = shape;
  const groups = Math.ceil(size / 10);
  const policy = (id: string, effect: Effect, [subjects, resources, actions]: Lists): PolicySpec => {
    return {
      kind: 'AccessPolicy',
      id,
      description: '',
      flavor,
      effect,
      subjects,
      resources,
      actions,
      conditions: [],
      dryRun: false,
    };
  };
  const policies = times(groups, (i) => [
    ...times(9, (k) => policy(`allow-${i}-${k}`, 'allow', shape.allow(i, k))),
    policy(`deny-${i}`, 'deny', shape.deny(i)),
  ]).flat();
  const roles = times(groups, (i) => shape.roles?.(i) ?? [])
    .flat()
    .map(([id, members]): RoleSpec => ({ kind: 'AccessRole', id, description: '', flavor, members }));

  let state = seed;
  const below = (n: number): number => (state = (state * 48271) % 2147483647) % n;
  const cases = times(10_000, (n): Case => {
    const kind = n % 2 === 0 ? 'hit' : n % 4 === 1 ? 'miss' : 'denied';
    const [subject, resource, action] = shape[kind](below(groups), below(9));
    return { subject, resource, action, allowed: kind === 'hit' };
  });
  return { flavor, policies, roles, cases };
}

export function manifestsOf({ policies, roles }: Workload): object[] {
  return [...policies, ...roles].map((spec: Spec) => writeManifest({ name: spec.id.replaceAll(':', '-'), spec }));
}

/** Gives every policy one more action, which shows when the change has come into force. */
export function withEveryPolicyChanged(set: Workload, round: number): { changed: Workload; nowAllowed: Question } {
  const action = `ROUND${round}`;
  const policies = set.policies.map((policy) => ({ ...policy, actions: [...policy.actions, action] }));
  return { changed: { ...set, policies }, nowAllowed: { subject: '', resource: '', ...set.cases[0], action } };
}
