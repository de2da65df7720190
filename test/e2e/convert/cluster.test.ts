import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseDocuments } from '../../../src/input/document.ts';
import { awkwardTexts } from '../../convert/awkward.ts';
import { objectsIn } from '../../convert/converted.ts';
import { deployment } from '../../convert/istio/mesh.ts';
import { scaled } from '../../support/depth.ts';
import { spawnKetogate } from '../../support/ketogate.ts';
import { check, engineWith } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { namespaces, randomAttributes, randomObjects } from './random-rbac.ts';

const root = 'ketogate';
const everyRbacKind = 'roles,rolebindings,clusterroles,clusterrolebindings';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
  await cluster.namespace(root, ...namespaces, 'keto', 'iam', 'shop', 'ops');
});
afterAll(() => cluster?.stop());

async function convert(words: string, input?: string): Promise<string> {
  const { code, stdout, stderr } = await spawnKetogate(['convert', ...words.split(' ')], { input });
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Applies the output, and holds that the API server has what we would have read from it. */
async function expectToApply(yaml: string): Promise<void> {
  const { items } = JSON.parse(await cluster.kubectl(['apply', '-f', '-', '-o', 'json'], yaml));
  const ours = parseDocuments('output.yaml', yaml).map(({ value }: any) => value.spec);
  expect(items.map(({ spec }: any) => spec)).toEqual(ours);
}

test('kubectl reads the output of a Keto conversion as we do', async () => {
  const conditions = Object.fromEntries(
    awkwardTexts.map((text) => [text, { type: 'StringEqualCondition', options: { equals: text } }]),
  );
  const policy = { subjects: awkwardTexts, resources: ['a'], actions: [], effect: 'deny' };
  const range = { ip: { type: 'CIDRCondition', options: { cidr: '10.0.0.0/08', equals: 1 } } };
  const input = [
    { ...policy, conditions },
    { ...policy, id: 'range', conditions: range },
    ...awkwardTexts.map((id) => ({ id, members: [id] })),
  ];
  const yaml = await convert('--flavor exact --namespace keto -', JSON.stringify(input));
  expect(objectsIn(yaml)).toHaveLength(input.length);
  await expectToApply(yaml);
});

test('the output of an IAM conversion applies, also where one policy would be too large', async () => {
  const Condition = { Bool: { a: true }, IpAddress: { b: ['::1', '10.1.2.3/8'] }, ArnLike: { c: 'arn:*:s3:::<x>' } };
  const Action = Array.from({ length: 8000 }, (_, n) => `service:Action${n}*`);
  const Statement = [
    { Effect: 'Deny', Action: '*', Resource: '*', Condition },
    { Effect: 'Allow', Action, Resource: '*' },
  ];
  await expectToApply(
    await convert(
      '--from aws-iam --subject 010 --namespace iam examples/convert/reports.json -',
      JSON.stringify({ Statement }),
    ),
  );
});

test('the output of an Istio conversion applies', async () => {
  const { workloads, sets } = JSON.parse(readFileSync(new URL('../../cases/istio.json', import.meta.url), 'utf8'));
  const policies = sets
    .flatMap((set: any) => set.policies)
    .map((policy: any, n: number) => ({ ...policy, metadata: { ...policy.metadata, name: `p${n}` } }));
  const items = [...workloads, ...policies, deployment('open', { namespace: root })];
  await expectToApply(
    await convert(`--from istio --root-namespace ${root} -`, JSON.stringify({ kind: 'List', items })),
  );
});

describe('RBAC', () => {
  const random = randomObjects(8);
  let objects: any[];
  let yaml: string;

  beforeAll(async () => {
    // Most built-in roles come without a binding.
    const { items } = await cluster.request('GET', '/apis/rbac.authorization.k8s.io/v1/clusterroles');
    const bindings = items
      .filter(({ metadata }: any) => !metadata.name.startsWith('system:controller:'))
      .map(({ metadata: { name } }: any) => ({
        apiVersion: 'rbac.authorization.k8s.io/v1',
        kind: 'ClusterRoleBinding',
        metadata: { name: `holder:${name}` },
        roleRef: { kind: 'ClusterRole', name },
        subjects: [{ kind: 'User', name: `holder:${name}` }],
      }));
    await cluster.apply(...random, ...bindings);
    objects = JSON.parse(await cluster.kubectl(['get', everyRbacKind, '-A', '-o', 'json'])).items;
    yaml = await convert(
      `--from kubernetes-rbac --root-namespace ${root} -`,
      await cluster.kubectl(['get', everyRbacKind, '-A', '-o', 'yaml']),
    );
  });

  function subjectsOf({ subjects = [], metadata }: any): string[] {
    return subjects.map(({ kind, name, namespace = metadata.namespace }: any) =>
      kind === 'ServiceAccount'
        ? `system:serviceaccount:${namespace}:${name}`
        : kind === 'Group'
          ? `group:${name}`
          : name,
    );
  }

  async function expectToAgree(questions: [subject: string, attributes: any][]): Promise<void> {
    const engine = engineWith(objectsIn(yaml), root);
    const answers = { true: 0, false: 0 };
    const compare = async ([subject, attributes]: [string, any]) => {
      const { namespace, verb, group, resource, subresource, name, path } = attributes;
      const who = subject.startsWith('group:') ? { groups: [subject.slice('group:'.length)] } : { user: subject };
      const spec = { ...who, [path ? 'nonResourceAttributes' : 'resourceAttributes']: attributes };
      const { status } = await cluster.request('POST', '/apis/authorization.k8s.io/v1/subjectaccessreviews', { spec });
      const ours = path ?? `${group || 'core'}:${resource}${subresource && `/${subresource}`}:${name}`;
      const { allowed } = engine.decide(check({ namespace: namespace || root, subject, resource: ours, action: verb }));
      expect(allowed, JSON.stringify(spec)).toBe(status.allowed);
      answers[`${allowed}`]++;
    };
    for (let at = 0; at < questions.length; at += 16) await Promise.all(questions.slice(at, at + 16).map(compare));
    expect(Math.min(answers.true, answers.false)).toBeGreaterThan(questions.length / 10);
  }

  test('answers as the API server does for random roles', async () => {
    const question = fc.tuple(fc.constantFrom(...new Set(random.flatMap(subjectsOf))), randomAttributes);
    await expectToAgree(fc.sample(question, { seed: 8, numRuns: scaled(4000), unbiased: true }));
  });

  test('answers as the API server does for each rule of its built-in roles, and near them', async () => {
    const questions = objects.flatMap((binding) => {
      const [subject] = subjectsOf(binding);
      const { roleRef, metadata } = binding;
      const home = roleRef?.kind === 'Role' ? metadata.namespace : undefined;
      const role = objects.find(
        (one) => one.kind === roleRef?.kind && one.metadata.name === roleRef.name && one.metadata.namespace === home,
      );
      return (subject ? (role?.rules ?? []) : []).flatMap((rule: any) => {
        const verb = rule.verbs.at(-1);
        const [resource, subresource = ''] = rule.resources?.at(-1).replace('*', 'widgets').split('/') ?? [];
        const own = {
          verb,
          namespace: metadata.namespace ?? '',
          group: rule.apiGroups?.[0],
          resource,
          subresource,
          name: rule.resourceNames?.[0] ?? '',
        };
        const near = resource
          ? [
              own,
              { ...own, namespace: 'default', name: 'a:b' },
              { ...own, subresource: 'scale' },
              { ...own, verb: 'delete' },
            ]
          : rule.nonResourceURLs.flatMap((path: string) =>
              [path, `${path}/x`].map((one) => ({ verb, path: one.replace(/^\*/, '/') })),
            );
        return near.map((attributes: object) => [subject, attributes]);
      });
    });
    expect(questions.length).toBeGreaterThan(1500);
    await expectToAgree(questions);
  });

  test('the output validates strictly and applies', async () => {
    expect(await spawnKetogate(['validate', '--strict', scratchFolder({ 'rbac.yaml': yaml })])).toMatchObject({
      code: 0,
    });
    await expectToApply(yaml);
  });
});
