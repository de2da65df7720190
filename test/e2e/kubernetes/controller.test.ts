import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ApiClient } from '../../../src/kubernetes/api/client.ts';
import { readClusterConfig } from '../../../src/kubernetes/api/cluster-config.ts';
import { listAll } from '../../../src/kubernetes/sync/list.ts';
import { kinds } from '../../../src/policy/manifest.ts';
import type { Stored } from '../../../src/policy/model.ts';
import { readyStore, startStore } from '../../kubernetes/open.ts';
import { manifestOf, policy, role } from '../../support/objects.ts';
import { mustRun } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { binary } from '../parts/binaries.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { startRelay } from '../parts/relay.ts';

let cluster: Cluster;
beforeAll(async () => void (cluster = await startCluster({ crds: false })));
afterAll(() => cluster?.stop());

const pathOf = (namespace: string, name: string, plural = 'accesspolicies') =>
  `/apis/ketogate.dev/v1/namespaces/${namespace}/${plural}/${name}`;

async function create(...objects: Stored[]) {
  await cluster.namespace(...new Set(objects.map(({ namespace }) => namespace)));
  for (const object of objects) await cluster.create(manifestOf(object));
}

/** Runs the command at the end of a log line, as the administrator who reads it would. */
async function runAdvice(line: string) {
  const PATH = `${dirname(await binary('kubectl'))}:${process.env.PATH}`;
  await mustRun('sh', ['-c', line.split('run: ')[1]!], { env: { ...cluster.env, PATH } });
}

/** Shortens the time between probes, so that a test need not wait long for the next. */
const brisk = { maxStaleness: '3s' };

// These share one cluster and run in order: the first installs the CRDs.
describe('the controller', () => {
  it('logs the command that installs missing CRDs, and gets ready once it has run', async () => {
    const one = await startStore(cluster.kubeconfig);
    const line = await one.logged('the CRDs are not installed');
    expect(one.store.unready()).toBeDefined();
    await runAdvice(line);
    await one.ready();
  });

  it('follows kubectl apply and delete, and ignores labels', async () => {
    const one = await readyStore(cluster.kubeconfig);
    await cluster.apply(
      manifestOf(policy({ id: 'grant', subjects: ['team'] })),
      manifestOf(role({ id: 'team', members: ['maria'] })),
    );
    await eventually(() => expect(one.reason()).toBe('allowed'));
    one.changes.length = 0;
    await cluster.kubectl(['label', 'acp', 'grant', 'seen=yes']);
    await cluster.kubectl(['delete', 'acp', 'grant']);
    await eventually(() => expect(one.reason()).toBe('no_match'));
    expect(one.changes).toEqual([{ put: [], remove: 1 }]);
  });

  it('reads a list of several pages', async () => {
    await cluster.namespace('many');
    const policies = Array.from({ length: 260 }, (_, at) => policy({ id: `p-${at}`, namespace: 'many' }));
    while (policies.length > 0) await Promise.all(policies.splice(0, 20).map((one) => cluster.create(manifestOf(one))));
    const one = await readyStore(cluster.kubeconfig, { namespace: 'many', rootNamespace: 'default' });
    expect([one.ids().length, one.changes.length]).toEqual([260, 1]);
  });

  it.each([
    [undefined, ['own', 'root']],
    [['other'], ['other', 'root']],
    [['*'], ['own', 'other', 'root']],
  ])('with namespaces %j holds %j', async (namespaces, held) => {
    const all = ['own', 'other', 'root'];
    await cluster.namespace(...all);
    await cluster.apply(...all.map((namespace) => manifestOf(policy({ id: 'here', namespace }))));
    const one = await readyStore(cluster.kubeconfig, { namespace: 'own', rootNamespace: 'root', namespaces });
    expect(all.filter((namespace) => one.ids(namespace).length > 0)).toEqual(held);
    expect(all.filter((namespace) => one.store.holds(namespace))).toEqual(held);
  });

  it('takes an object in and out with its label', async () => {
    await create(policy({ id: 'grant', namespace: 'labels' }));
    const one = await readyStore(cluster.kubeconfig, { namespace: 'labels', labelSelector: 'tier=edge' });
    expect(one.ids()).toEqual([]);
    for (const [tier, ids] of Object.entries({ edge: ['grant'], core: [] })) {
      await cluster.request('PATCH', pathOf('labels', 'grant'), { metadata: { labels: { tier } } });
      await eventually(() => expect(one.ids()).toEqual(ids));
    }
  });

  it('lists the roles as they were when the policies were listed', async () => {
    const namespace = 'moment';
    await create(policy({ id: 'grant', namespace }));
    const client = new ApiClient(() => readClusterConfig(cluster.env));
    const call = client.call.bind(client);
    client.call = async (request) => {
      if (request.path.endsWith('accessroles')) await create(role({ id: 'late', namespace }));
      return call(request);
    };
    const collections = kinds.map((kind) => ({ kind, namespace }));
    const { resources } = await listAll({ client, collections, labelSelector: '' }, new AbortController().signal);
    expect([...resources.values()].map((resource) => resource?.name)).toEqual(['grant']);
  });

  it.each([[undefined], [['*']]])(
    'logs the command that grants a missing right on namespaces %j',
    async (namespaces) => {
      const token = await cluster.tokenFor('rights', namespaces ? 'shared' : 'sidecar');
      const one = await startStore(cluster.kubeconfigFor(token), { namespace: 'rights', namespaces });
      await runAdvice(await one.logged('is forbidden'));
      await one.ready();
    },
  );

  it('catches up when a right that was taken away comes back', async () => {
    const namespace = 'revoked';
    await create(policy({ id: 'grant', namespace }));
    const token = await cluster.tokenFor(namespace, 'reader');
    const grant = () => cluster.grant(namespace, 'reader', { verbs: ['list', 'watch'], namespace });
    const revoke = await grant();
    const one = await readyStore(cluster.kubeconfigFor(token), { namespace, ...brisk });
    await revoke();
    await one.logged('is forbidden');
    await cluster.request('DELETE', pathOf(namespace, 'grant'));
    await grant();
    await eventually(() => expect(one.ids()).toEqual([]));
  });

  it('reads its token file again when the old token is refused', async () => {
    const tokenFile = join(scratchFolder({ token: 'expired' }), 'token');
    const one = await startStore(cluster.kubeconfigFor({ tokenFile }));
    await one.logged("does not accept this instance's credentials");
    writeFileSync(tokenFile, `${cluster.adminToken}\n`);
    await one.ready();
  });

  it('stays fresh on a quiet cluster by probes alone', async () => {
    const one = await readyStore(cluster.kubeconfig, brisk);
    const before = await cluster.requestCounts();
    await eventually(async () => expect((await cluster.requestCounts()).probes).toBeGreaterThan(before.probes + 8));
    await one.ready();
    expect(await cluster.requestCounts()).toMatchObject({ lists: before.lists, watches: before.watches });
    expect([one.store.watchRestarts!(), one.logs.length]).toEqual([0, 1]);
  });

  it('turns unready past maxStaleness on a silent connection, then gives it up and recovers', async () => {
    await create(policy({ id: 'grant', namespace: 'silent' }));
    const relay = await startRelay(cluster.port);
    const kubeconfig = cluster.kubeconfigFor(cluster.adminToken, `https://${relay.address}`);
    const one = await readyStore(kubeconfig, { namespace: 'silent', ...brisk });
    relay.silenceOpenConnections();
    await cluster.request('DELETE', pathOf('silent', 'grant'));
    await eventually(() => expect(one.store.unready()).toContain('kubernetes.maxStaleness (3s)'));
    await one.logged('was silent');
    await eventually(() => expect([one.ids(), one.store.unready()]).toEqual([[], undefined]));
  });

  it('decides from the last state while the API server is away, then catches up in one change', async () => {
    const namespace = 'outage';
    await create(
      policy({ id: 'revoked', namespace }),
      policy({ id: 'kept', namespace }),
      role({ id: 'team', namespace }),
    );
    const relay = await startRelay(cluster.port);
    const one = await readyStore(cluster.kubeconfigFor(cluster.adminToken, `https://${relay.address}`), { namespace });
    await eventually(() => expect(one.store.syncAge()).toBe(0));
    relay.refuse(true);
    await cluster.apiServer.stop();
    await eventually(() => expect(one.store.syncAge()).toBeGreaterThan(0));
    await cluster.apiServer.start();
    await cluster.crdsServed();
    await cluster.request('DELETE', pathOf(namespace, 'revoked'));
    await cluster.request('PATCH', pathOf(namespace, 'team', 'accessroles'), { spec: { members: ['ken'] } });
    expect([one.ids(), one.store.unready()]).toEqual([['kept', 'revoked'], undefined]);
    relay.refuse(false);
    await eventually(() => expect(one.changes.slice(1)).toEqual([{ put: ['team'], remove: 1 }]));
  });

  it('follows the cluster again after etcd was killed', async () => {
    await create(policy({ id: 'grant', namespace: 'etcd' }));
    const one = await readyStore(cluster.kubeconfig, { namespace: 'etcd' });
    await cluster.etcd.restart();
    await eventually(() => cluster.request('DELETE', pathOf('etcd', 'grant')));
    await eventually(() => expect(one.ids()).toEqual([]));
  });

  it('warns of CRDs that lack a field, with no right to read them, and logs the command that upgrades them', async () => {
    const namespace = 'old-crds';
    const token = await cluster.tokenFor(namespace, 'reader');
    await cluster.grant(namespace, 'reader', { verbs: ['list', 'watch'], namespace });
    const path = '/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties/flavor';
    const patch = JSON.stringify([{ op: 'remove', path }]);
    const rules = JSON.stringify([
      { op: 'remove', path: path.replace('properties/flavor', 'x-kubernetes-validations') },
    ]);
    for (const one of [rules, patch]) {
      await cluster.kubectl(['patch', 'crd', 'accessroles.ketogate.dev', '--type=json', '-p', one]);
    }
    const explained = () => cluster.tryKubectl(['explain', 'accessroles.spec.flavor']);
    await eventually(async () => expect((await explained()).stderr).toContain('does not exist'));
    const one = await readyStore(cluster.kubeconfigFor(token), { namespace });
    await runAdvice(await one.logged('the CRDs are older than this program, and lack AccessRole.spec.flavor; if Helm'));
    await eventually(async () => expect((await explained()).stderr).toBe(''));
  });

  it('enforces and reports a deny that an altered CRD let in', async () => {
    const namespace = 'altered';
    const rules = '/spec/versions/0/schema/openAPIV3Schema/properties/spec/x-kubernetes-validations';
    const patch = JSON.stringify([{ op: 'remove', path: rules }]);
    await cluster.kubectl(['patch', 'crd', 'accesspolicies.ketogate.dev', '--type=json', '-p', patch]);
    await create(policy({ id: 'grant', namespace }));
    const deny = manifestOf(policy({ id: 'deny', effect: 'deny', namespace }));
    await eventually(() => cluster.create({ ...deny, spec: { ...deny.spec, dryrun: true } }));
    const one = await readyStore(cluster.kubeconfig, { namespace, writeStatus: true });
    expect(one.reason()).toBe('explicit_deny');
    await one.logged('malformed object');
    await eventually(async () =>
      expect((await cluster.request('GET', pathOf(namespace, 'deny'))).status.conditions).toMatchObject([
        { status: 'False', message: expect.stringContaining('spec.dryrun: unknown field; did you mean "dryRun"?\n') },
        { type: 'Stalled', status: 'True', reason: 'Invalid' },
      ]),
    );
  });
});

describe('status', () => {
  const statusOf = async (namespace: string, name: string, plural?: string) =>
    (await cluster.request('GET', pathOf(namespace, name, plural))).status;
  const readyOf = (namespace: string, name: string, expected: object, plural?: string) =>
    eventually(async () => expect((await statusOf(namespace, name, plural)).conditions[0]).toMatchObject(expected));

  it('names the field at fault, gives warnings, and follows the generation', async () => {
    const namespace = 'status';
    await create(policy({ id: 'broken', resources: ['ok', '[oops'], namespace }), role({ id: 'empty', namespace }));
    await readyStore(cluster.kubeconfig, { namespace, writeStatus: true });
    await readyOf(namespace, 'broken', {
      status: 'False',
      reason: 'Invalid',
      message: expect.stringMatching(/^spec.resources\[1\]: /),
    });
    await readyOf(
      namespace,
      'empty',
      { status: 'True', reason: 'ValidWithWarnings', message: expect.stringMatching(/^spec.members: is empty/) },
      'accessroles',
    );
    await cluster.request('PATCH', pathOf(namespace, 'broken'), { spec: { resources: ['ok'] } });
    await cluster.kubectl(['wait', '-n', namespace, '--for=condition=Ready', 'acp/broken']);
    expect(await statusOf(namespace, 'broken')).toMatchObject({
      observedGeneration: 2,
      conditions: [{ reason: 'Valid' }],
    });
    expect(await cluster.kubectl(['get', 'acp', '-n', namespace])).toMatch(/broken +glob +allow +True/);
  });

  it('warns of a policy that does not suit the mapping', async () => {
    const namespace = 'unsuited';
    await create(policy({ id: 'grpc', effect: 'deny', actions: ['/shop.v1.Stock/Delete'], namespace }));
    await readyStore(cluster.kubeconfig, { namespace, writeStatus: true });
    await readyOf(namespace, 'grpc', {
      reason: 'ValidWithWarnings',
      message: expect.stringMatching(/^spec.actions\[0\]: .* is a gRPC name/),
    });
  });

  it('warns on both objects with one id, until one is gone', async () => {
    const namespace = 'twins';
    const first = manifestOf(policy({ id: 'first', namespace }));
    await cluster.namespace(namespace);
    await readyStore(cluster.kubeconfig, { namespace, writeStatus: true });
    await cluster.create(first);
    await readyOf(namespace, 'first', { reason: 'Valid' });
    await cluster.create({ ...first, metadata: { name: 'second', namespace }, spec: { ...first.spec, id: 'first' } });
    await readyOf(namespace, 'first', { message: expect.stringContaining('AccessPolicy twins/second') });
    await readyOf(namespace, 'second', { message: expect.stringContaining('AccessPolicy twins/first') });
    await cluster.request('DELETE', pathOf(namespace, 'second'));
    await readyOf(namespace, 'first', { reason: 'Valid' });
  });

  it('warns on a deny whose role was renamed, until that role is gone', async () => {
    const namespace = 'renamed';
    await create(policy({ id: 'ban', effect: 'deny', subjects: ['temps'], namespace }));
    await readyStore(cluster.kubeconfig, { namespace, writeStatus: true });
    await readyOf(namespace, 'ban', { reason: 'Valid' });
    await create(role({ id: 'prod-temps', members: ['eve'], namespace }));
    await readyOf(namespace, 'ban', { message: expect.stringContaining('"temps" is no role, but "prod-temps" is') });
    await cluster.request('DELETE', pathOf(namespace, 'prod-temps', 'accessroles'));
    await readyOf(namespace, 'ban', { reason: 'Valid' });
  });

  it('is not written without writeStatus, not rewritten, and not fought over', async () => {
    const namespace = 'calm';
    await create(policy({ id: 'grant', namespace }));
    const settings = { namespace, writeStatus: true };
    const version = async () => (await cluster.request('GET', pathOf(namespace, 'grant'))).metadata.resourceVersion;
    // Writers go in rounds, so once two later objects have had their status in turn, they have dealt with the first.
    let markers = 0;
    async function settled() {
      for (let round = 0; round < 2; round++) {
        await create(policy({ id: `marker-${++markers}`, namespace }));
        await readyOf(namespace, `marker-${markers}`, { reason: 'Valid' });
      }
      return version();
    }

    const sidecar = await readyStore(cluster.kubeconfig, { namespace });
    await create(policy({ id: 'later', namespace }));
    await eventually(() => expect(sidecar.ids()).toContain('later'));
    expect(await statusOf(namespace, 'grant')).toBeUndefined();

    const first = await readyStore(cluster.kubeconfig, settings);
    const written = await settled();
    await first.store.stop();
    await readyStore(cluster.kubeconfig, settings);
    expect(await settled()).toBe(written);

    const conditions = [{ type: 'Ready', status: 'False', message: 'says another release', observedGeneration: 1 }];
    const theirs = await cluster.request('PATCH', `${pathOf(namespace, 'grant')}/status`, { status: { conditions } });
    expect(await settled()).toBe(theirs.metadata.resourceVersion);
  });

  it('logs the command that grants the right to write it', async () => {
    const namespace = 'mute';
    await create(policy({ id: 'grant', namespace }));
    const token = await cluster.tokenFor(namespace, 'writer');
    await cluster.grant(namespace, 'writer', { verbs: ['list', 'watch'], namespace });
    const one = await readyStore(cluster.kubeconfigFor(token), { namespace, writeStatus: true });
    await runAdvice(await one.logged('cannot write status'));
    await readyOf(namespace, 'grant', { reason: 'Valid' });
  });
});
