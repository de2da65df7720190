import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { program, projectRoot } from '../../support/ketogate.ts';
import { buildRelease, releasedChart, releaseFiles } from '../../support/last-release.ts';
import { mustRun } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { binary } from '../parts/binaries.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { installHealthChecks } from './argocd.ts';
import { helm, install, may, ofKind, podOf, restrictedNamespaces, upgradeReusingValues } from './helm.ts';
import { runContainer } from './kubelet.ts';

// The tests follow one cluster through its life, in order.
let cluster: Cluster;
let firstProgram: string;

beforeAll(async () => {
  firstProgram = await buildRelease('0.1');
  // As in Kubernetes before 1.36.
  const flags = ['policies', 'policybindings'].map(
    (plural) => `--runtime-config=admissionregistration.k8s.io/v1/mutatingadmission${plural}=false`,
  );
  cluster = await startCluster({
    crds: false,
    flags: [...flags, '--disable-admission-plugins=MutatingAdmissionPolicy'],
  });
  await restrictedNamespaces(cluster, 'ketogate', 'shop', 'blog');
});
afterAll(() => cluster?.stop());

const manifest = (kind: string, name: string, spec: object) => ({
  apiVersion: 'ketogate.dev/v1',
  kind,
  metadata: { name },
  spec,
});
/** Unless told otherwise, it lets maria read the resource of its own name. */
const policy = (name: string, spec: object = {}) =>
  manifest('AccessPolicy', name, {
    flavor: 'glob',
    effect: 'allow',
    subjects: ['maria'],
    resources: [name],
    actions: ['read'],
    ...spec,
  });
const role = (name: string, spec: object = {}) => manifest('AccessRole', name, { members: ['maria'], ...spec });

const objectsIn = async (namespace: string): Promise<any[]> =>
  JSON.parse(await cluster.kubectl(['get', 'ketogate', '-n', namespace, '-o=json'])).items;
const crd = () =>
  cluster.request('GET', '/apis/apiextensions.k8s.io/v1/customresourcedefinitions/accesspolicies.ketogate.dev');

/** Runs a replica of the release as it now stands, until the test ends or it is stopped. */
async function startReplica(executable = program) {
  const deployment = await cluster.request('GET', '/apis/apps/v1/namespaces/ketogate/deployments/ketogate');
  const replica = await runContainer(cluster, await podOf(cluster, deployment), { executable });
  onTestFinished(async () => void (await replica.stop('SIGKILL')));
  await replica.ready();
  return replica;
}

describe('between an earlier release and this one', () => {
  const oldFields = [
    policy('plain'),
    policy('by-role', { subjects: ['staff'] }),
    role('staff'),
    policy('in-office', { conditions: { ip: { type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } } } }),
  ];
  const past = '2020-01-01T00:00:00Z';
  // Each would allow more if its new field were dropped or ignored.
  const newFields = [
    policy('targeted', { targets: { serviceAccounts: ['orders'] } }),
    policy('conditional', { when: 'subject == "nobody"' }),
    policy('expired', { expiresAt: past }),
    policy('early', { notBefore: '2999-01-01T00:00:00Z' }),
    // 0.1 denies everything to the members of a role with a new field, so this one is not maria's.
    policy('by-ended-role', { subjects: ['ended'] }),
    role('ended', { members: ['noor'], expiresAt: past }),
    policy('open', { public: true, subjects: undefined }),
    policy('denied'),
    policy('deny', { effect: 'deny', resources: ['denied'], when: 'subject == "maria"' }),
  ];
  const apply = (objects: object[]) =>
    cluster.kubectl(
      ['apply', '-n', 'shop', '-f', '-'],
      JSON.stringify({ apiVersion: 'v1', kind: 'List', items: objects }),
    );
  const stored = async () =>
    (await objectsIn('shop')).map(({ metadata: { uid, generation }, spec }) => ({ uid, generation, spec }));

  /** The resources that a replica lets their subject read. It also gets to write every status. */
  async function allowedBy(executable: string): Promise<string[]> {
    const replica = await startReplica(executable);
    const allowed = [];
    for (const { metadata } of [...oldFields, ...newFields]) {
      const subject = metadata.name === 'by-ended-role' ? 'noor' : 'maria';
      const check = { subject, resource: metadata.name, action: 'read' };
      if ((await (await replica.call('/namespaces/shop/v1/check', check)).json()).allowed) allowed.push(metadata.name);
    }
    await eventually(async () => {
      for (const { status } of await objectsIn('shop')) expect(status.conditions).toBeDefined();
    });
    await replica.stop('SIGKILL');
    return allowed;
  }

  test('from 0.1, an upgrade, a rollback and a second upgrade lose no object and widen none', async () => {
    await install(cluster, { from: await releasedChart('0.1') });
    await cluster.crdsServed();
    await apply(oldFields);
    const before = await stored();
    expect(await allowedBy(firstProgram)).toEqual(['plain', 'by-role']);

    await upgradeReusingValues(cluster);
    expect(await stored()).toEqual(before);
    await eventually(() => apply(newFields));
    const all = await stored();
    expect(all).toHaveLength(oldFields.length + newFields.length);
    expect(await allowedBy(program)).toEqual(['plain', 'by-role', 'open']);

    await helm(cluster, ['rollback', 'ketogate', '--namespace=ketogate']);
    await eventually(() =>
      expect(
        cluster.kubectl(['create', '--dry-run=server', '-n', 'blog', '-f', '-'], JSON.stringify(newFields[0])),
      ).rejects.toThrow('has an unknown field'),
    );
    expect(await allowedBy(firstProgram)).toEqual(['plain', 'by-role']);
    // A write under the old CRD stores the whole object again, whether or not the API server accepts it.
    await cluster.tryKubectl(['label', 'ketogate', '--all', '-n', 'shop', 'touched=yes']);
    expect(await stored()).toEqual(all);

    await upgradeReusingValues(cluster);
    expect(await stored()).toEqual(all);
    expect(await allowedBy(program)).toEqual(['plain', 'by-role', 'open']);
  });

  test('from 0.2, an upgrade and a rollback lose no object and change no answer', async () => {
    const oldProgram = await buildRelease('0.2');
    const mapping = { identity: ['principal', 'anonymous'], path: { lowercase: 'true' }, routes: [{ path: '/a' }] };
    await cluster.kubectl(['delete', 'ketogate', '--all', '-n', 'shop']);
    await install(cluster, { from: await releasedChart('0.2'), values: { config: { mapping } } });
    await apply([...oldFields, ...newFields]);
    const all = await stored();
    const allowed = ['plain', 'by-role', 'open'];
    expect(await allowedBy(oldProgram)).toEqual(allowed);

    await upgradeReusingValues(cluster);
    expect(await allowedBy(program)).toEqual(allowed);
    // As with an `image.tag` that stays behind the chart.
    expect(await allowedBy(oldProgram)).toEqual(allowed);

    await helm(cluster, ['rollback', 'ketogate', '--namespace=ketogate']);
    expect(await allowedBy(oldProgram)).toEqual(allowed);
    expect(await stored()).toEqual(all);
  });

  test('an upgrade with a misspelt key in the mapping is refused, and changes nothing', async () => {
    const configMap = () => cluster.request('GET', '/api/v1/namespaces/ketogate/configmaps/ketogate');
    const before = await configMap();
    const identity = [{ jwt: { issuer: 'https://id.example', audience: ['shop'] } }];
    await expect(install(cluster, { values: { config: { mapping: { identity } } } })).rejects.toThrow(
      "'audience' not allowed",
    );
    expect(await configMap()).toEqual(before);
  });
});

describe("a team's chart, installed with --wait,", () => {
  let healthOf: (object: object) => Promise<string>;
  beforeAll(async () => {
    await install(cluster);
    await cluster.crdsServed();
    healthOf = await installHealthChecks(cluster);
  });

  const broken = { subjects: ['[unclosed'] };

  function deploy(name: string, objects: object[], timeout = '10m') {
    const from = scratchFolder({
      'Chart.yaml': { apiVersion: 'v2', name, version: '1.0.0' },
      ...Object.fromEntries(objects.map((object, at) => [`templates/${at}.yaml`, object])),
    });
    return install(cluster, { name, namespace: 'blog', from, flags: ['--wait', `--timeout=${timeout}`] });
  }
  const healthOfNamed = async (name: string) =>
    healthOf((await objectsIn('blog')).find(({ metadata }) => metadata.name === name));

  test('waits for the first status', async () => {
    await expect(deploy('early', [policy('unseen')], '2s')).rejects.toThrow(/unseen not ready. status: InProgress/);
    expect(await healthOfNamed('unseen')).toMatch(/^Progressing/);
  });

  test('fails on an invalid policy without waiting for its time-out, and succeeds once that is fixed', async () => {
    await startReplica();
    await expect(deploy('team', [policy('typo', broken), role('editors')])).rejects.toThrow(
      /typo not ready. status: Failed, message: spec.subjects\[0\]/,
    );
    expect(await healthOfNamed('typo')).toMatch(/^Degraded: spec.subjects\[0\]/);
    await deploy('team', [policy('typo'), role('editors')]);
    expect(await healthOfNamed('typo')).toMatch(/^Healthy/);
    expect(await healthOfNamed('editors')).toMatch(/^Healthy/);
  });

  test('succeeds with a policy that has expired or is not valid yet', async () => {
    await startReplica();
    const expired = policy('expired', { expiresAt: '2020-01-01T00:00:00Z' });
    await deploy('timed', [expired, policy('future', { notBefore: '2999-01-01T00:00:00Z' })], '1m');
    expect(await healthOfNamed('expired')).toMatch(/^Healthy: not in force since/);
    expect(await healthOfNamed('future')).toMatch(/^Healthy: not in force until/);
  });

  test('succeeds after a rollback once the status is cleared, since 0.1 leaves Stalled standing', async () => {
    const current = await startReplica();
    await expect(deploy('stale', [policy('stale', broken)])).rejects.toThrow('status: Failed');
    await current.stop('SIGKILL');
    await startReplica(firstProgram);
    await expect(deploy('stale', [policy('stale')])).rejects.toThrow('status: Failed');
    await cluster.kubectl([
      'patch',
      'acp',
      'stale',
      '-n',
      'blog',
      '--subresource=status',
      '--type=merge',
      '-p',
      '{"status":null}',
    ]);
    await deploy('stale', [policy('stale')]);
  });

  test('does not hang where no instance writes status', async () => {
    await install(cluster, { values: { replicaCount: 0 } });
    await eventually(async () => expect(await healthOfNamed('unseen')).toMatch(/^Healthy/));
    await deploy('unwatched', [policy('unwatched')], '1m');
  });
});

test('without MutatingAdmissionPolicy, the notes open with a warning and sidecars still get their rights', async () => {
  const { notes, manifests } = await install(cluster, { values: { sidecar: { namespaces: ['shop'] } } });
  expect(notes).toMatch(/^WARNING: no sidecar will be injected.*1\.36/);
  expect(ofKind(manifests, 'MutatingAdmissionPolicy')).toBeUndefined();
  await eventually(async () => expect(await may(cluster, 'shop:orders', 'watch accessroles', 'shop')).toBe(true));
  const byHand = await install(cluster, { values: { sidecar: { namespaces: ['shop'], inject: false } } });
  expect(byHand.notes).toMatch(/^ketogate is installed/);
});

describe("the commands in a new release's notes upgrade the CRDs, and later upgrades work,", () => {
  async function expectHandOver(name: string, notes: string) {
    const isCurrent = async () => 'argocd.argoproj.io/sync-options' in (await crd()).metadata.annotations;
    expect(await isCurrent()).toBe(false);
    const uids = async () => (await objectsIn('shop')).map(({ metadata }) => metadata.uid);
    const before = await uids();
    const commands = notes.match(/^ {2}(kubectl (label|annotate)|helm) .*/gm)!;
    const PATH = [dirname(await binary('helm')), dirname(await binary('kubectl'))].join(':');
    await mustRun('/bin/sh', ['-ec', commands.join('\n')], { cwd: projectRoot, env: { ...cluster.env, PATH } });
    expect(await isCurrent()).toBe(true);
    expect((await install(cluster, { name, values: { replicaCount: 0 } })).notes).not.toContain('CRDs');
    expect(await uids()).toEqual(before);
  }

  test('when an uninstalled release left them', async () => {
    await install(cluster, { from: await releasedChart('0.1') });
    await helm(cluster, ['uninstall', 'ketogate', '--namespace=ketogate']);
    const { notes } = await install(cluster, { name: 'next' });
    expect(notes).toContain('belong to the release ketogate/ketogate');
    await expectHandOver('next', notes);
  });

  test('when kubectl installed them', async () => {
    await helm(cluster, ['uninstall', 'next', '--namespace=ketogate']);
    await cluster.kubectl(['delete', '-f', 'crds']);
    await cluster.kubectl(['apply', '-f', join(await releaseFiles('0.1'), 'crds')]);
    await cluster.crdsServed();
    await eventually(() => cluster.kubectl(['apply', '-f', 'examples/istio/policies.yaml']));
    const { notes } = await install(cluster, { name: 'last' });
    expect(notes).toContain('not installed by Helm');
    await expectHandOver('last', notes);
  });
});
