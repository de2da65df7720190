import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { objectName } from '../../../src/policy/manifest.ts';
import type { Spec } from '../../../src/policy/model.ts';
import { readyStore, type Settings } from '../../kubernetes/open.ts';
import { createAuthority, type Authority } from '../../support/certificates.ts';
import { startServer, type Server } from '../../support/ketogate.ts';
import { manifestOf, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';

const allVerbs = ['get', 'list', 'create', 'update', 'delete'];
let cluster: Cluster;
let authority: Authority;

beforeAll(async () => {
  authority = await createAuthority();
  cluster = await startCluster({ flags: [`--client-ca-file=${join(scratchFolder({ ca: authority.cert }), 'ca')}`] });
});
afterAll(() => cluster?.stop());

describe('a write', () => {
  const grant = policy({ id: 'Grant: 1' }).spec;
  let places = 0;

  async function place(settings?: Settings, kubeconfig = cluster.kubeconfig) {
    const namespace = `place-${++places}`;
    await cluster.namespace(namespace);
    const one = await readyStore(kubeconfig, { namespace, ...settings });
    const path = `/apis/ketogate.dev/v1/namespaces/${namespace}/accesspolicies`;
    return {
      ...one,
      namespace,
      write: (spec: Spec | undefined, token?: string) => {
        const { kind, flavor, id } = spec ?? grant;
        return one.store.write({ namespace, kind, flavor, id }, () => spec, { token });
      },
      stored: async () => (await cluster.request('GET', path)).items,
      /** Creates a policy as someone else would. */
      create: (metadata: object, spec: Spec = grant) => {
        const manifest = manifestOf({ ...policy(), spec });
        return cluster.create({
          ...manifest,
          metadata: { namespace, ...metadata },
          spec: { ...manifest.spec, id: spec.id },
        });
      },
    };
  }

  it('becomes a custom resource that keeps the id in its spec', async () => {
    const one = await place();
    await one.write(grant);
    expect(await cluster.kubectl(['get', 'acp', '-n', one.namespace, '-o', 'wide'])).toMatch(
      /grant-1-\w{20} .*Grant: 1/,
    );
  });

  it('updates the object that has that id in place, and keeps its metadata', async () => {
    const one = await place();
    const metadata = { name: 'by-hand', labels: { team: 'shop' }, annotations: { note: 'keep' } };
    await one.create(metadata);
    await eventually(() => expect(one.ids()).toEqual([grant.id]));
    await one.write({ ...grant, subjects: ['ken'] } as Spec);
    expect(await one.stored()).toMatchObject([{ metadata, spec: { subjects: ['ken'] } }]);
    await one.write(undefined);
    expect([await one.stored(), one.ids()]).toEqual([[], []]);
  });

  it('is refused when two objects have that id', async () => {
    const one = await place();
    for (const name of ['a', 'b']) await one.create({ name });
    await eventually(() => expect(one.ids()).toHaveLength(2));
    await expect(one.write(undefined)).rejects.toMatchObject({
      code: 'conflict',
      message: expect.stringMatching(/\/a and AccessPolicy .*\/b/),
    });
  });

  it('leaves an object alone that only has the name', async () => {
    const one = await place();
    await one.create({ name: objectName(grant) }, { ...grant, id: 'another' });
    for (const spec of [grant, undefined]) await expect(one.write(spec)).rejects.toMatchObject({ code: 'conflict' });
    expect(await one.stored()).toMatchObject([{ spec: { id: 'another' } }]);
  });

  it('labels a new object so that it stays in sight, and takes none from another instance', async () => {
    const one = await place({ labelSelector: 'tier in (edge,core),!draft' });
    await one.write(grant);
    expect([one.ids(), await one.stored()]).toMatchObject([[grant.id], [{ metadata: { labels: { tier: 'edge' } } }]]);
    const theirs = { ...grant, id: 'theirs' };
    await one.create({ name: objectName(theirs), labels: { tier: 'db' } }, theirs);
    await expect(one.write(theirs)).rejects.toThrow('outside the label selector');
  });

  it('revokes an allow that has a finalizer, and says that such a deny stays', async () => {
    for (const effect of ['allow', 'deny'] as const) {
      const one = await place();
      await one.create({ name: 'held', finalizers: ['example.com/hold'] }, { ...grant, effect } as Spec);
      await eventually(() => expect(one.ids()).toHaveLength(1));
      const outcome = await one.write(undefined).catch(({ message }) => message);
      expect([outcome, one.reason()]).toEqual(
        effect === 'allow' ? [undefined, 'no_match'] : [expect.stringContaining('finalizers'), 'explicit_deny'],
      );
    }
  });

  it('is refused as invalid where the cluster cannot hold it', async () => {
    const one = await place({ namespaces: ['*'] });
    for (const megabytes of [1.7, 2.5, 4]) {
      const refusal = { code: 'invalid', message: expect.stringContaining('larger than the cluster can store') };
      await expect(one.write({ ...grant, description: 'x'.repeat(megabytes * 1e6) })).rejects.toMatchObject(refusal);
    }
    const nowhere = one.store.write({ ...grant, namespace: 'nowhere' }, () => grant, {});
    await expect(nowhere).rejects.toMatchObject({ code: 'invalid', message: 'namespaces "nowhere" not found' });
    expect(await one.stored()).toEqual([]);
  });

  it("acts with the caller's token alone, even where ours is a client certificate that may do anything", async () => {
    await cluster.kubectl([
      'create',
      'clusterrolebinding',
      'ours',
      '--clusterrole=cluster-admin',
      '--user=ketogate test',
    ]);
    const { cert, key } = await authority.issue('ketogate');
    const one = await place(
      {},
      cluster.kubeconfigFor({ 'client-certificate-data': btoa(cert), 'client-key-data': btoa(key) }),
    );
    const team = role({ id: 'team' }).spec;
    const reader = await cluster.tokenFor(one.namespace, 'reader');
    await cluster.grant(one.namespace, 'reader', { verbs: ['get'], namespace: one.namespace });
    await one.write(team);
    const refusals = {
      [reader]: 'forbidden',
      'made-up': 'unauthenticated',
      '': 'unauthenticated',
      'a\nb': 'unauthenticated',
    };
    for (const [token, code] of Object.entries(refusals)) {
      for (const spec of [grant, team, undefined]) await expect(one.write(spec, token)).rejects.toMatchObject({ code });
    }
    expect(await one.stored()).toEqual([]);
  });
});

describe('the REST API, with an account that may only read', () => {
  const replicas: Server[] = [];
  const tokens = { shop: '', bank: '', nobody: '' };
  const grant = { id: 'grant', effect: 'allow', subjects: ['maria'], resources: ['notes'], actions: ['read'] };

  async function call(method: string, route: string, token?: string, body?: object, { rest } = replicas[0]!) {
    const [, namespace, path] = /^(\w+)(.*)$/.exec(route)!;
    const url = `${rest}/namespaces/${namespace}${path!.startsWith('/v1') ? '' : '/engines/acp/ory/exact'}${path}`;
    const headers = token === undefined ? undefined : { authorization: `Bearer ${token}` };
    const response = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
    return { status: response.status, body: (await response.json().catch(() => undefined)) as any };
  }

  beforeAll(async () => {
    const own = await cluster.tokenFor('root', 'ketogate');
    await cluster.grant('root', 'ketogate', { verbs: ['list', 'watch'] });
    tokens.nobody = await cluster.tokenFor('shop', 'nobody');
    for (const namespace of ['shop', 'bank'] as const) {
      tokens[namespace] = await cluster.tokenFor(namespace, 'owner');
      await cluster.grant(namespace, 'owner', { verbs: allVerbs, namespace });
    }
    const config = { dsn: 'kubernetes', namespace: 'root', kubernetes: { namespaces: ['*'] } };
    while (replicas.length < 2) {
      const server = await startServer({ config, env: { KUBECONFIG: cluster.kubeconfigFor(own) } });
      replicas.push(server);
      await server.until(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));
    }
  });
  afterAll(() => Promise.all(replicas.map((replica) => replica.stop())));

  const asked = { subject: 'maria', resource: 'notes', action: 'read' };
  const guarded = (namespace: string): [string, string, object?][] => [
    ['PUT', `${namespace}/policies`, grant],
    ['GET', `${namespace}/policies`],
    ['GET', `${namespace}/policies/grant`],
    ['PUT', `${namespace}/roles/team/members`, { members: ['maria'] }],
    ['GET', `${namespace}/roles`],
    ['DELETE', `${namespace}/roles/team/members/maria`],
    ['POST', `${namespace}/v1/explain`, asked],
    ['GET', `${namespace}/v1/permissions?subject=maria`],
    ['DELETE', `${namespace}/policies/grant`],
  ];

  async function statuses(namespace: string, token?: string) {
    const seen = [];
    for (const [method, route, body] of guarded(namespace)) seen.push((await call(method, route, token, body)).status);
    return [...new Set(seen)];
  }

  it('answers 401 without a good token, 403 without the right, and 200 with it', async () => {
    expect(await statuses('shop')).toEqual([401]);
    expect(await statuses('shop', 'made-up')).toEqual([401]);
    expect(await statuses('shop', tokens.nobody)).toEqual([403]);
    expect(await statuses('shop', tokens.shop)).toEqual([200, 204]);
  });

  it("lets no tenant touch or read another namespace, the root's included", async () => {
    await call('PUT', 'bank/policies', tokens.bank, { ...grant, description: 'theirs' });
    expect(await statuses('bank', tokens.shop)).toEqual([403]);
    expect(await statuses('root', tokens.shop)).toEqual([403]);
    expect((await call('GET', 'bank/policies', tokens.bank)).body).toMatchObject([{ description: 'theirs' }]);
    expect((await call('GET', 'shop/policies', tokens.shop)).body).toEqual([]);
  });

  it('has a write in force for the next check, and soon on the other replica', async () => {
    const allowed = async (replica?: Server) => (await call('POST', 'shop/allowed', undefined, asked, replica)).status;
    for (let round = 0; round < 5; round++) {
      await call('DELETE', 'shop/policies/grant', tokens.shop);
      expect(await allowed()).toBe(403);
      await call('PUT', 'shop/policies', tokens.shop, grant);
      expect(await allowed()).toBe(200);
    }
    await eventually(async () => expect(await allowed(replicas[1])).toBe(200));
  });

  it('keeps all of 100 members that are added at once over two replicas', async () => {
    const members = Array.from({ length: 100 }, (_, at) => `member-${at}`);
    const replies = await Promise.all(
      members.map((member, at) =>
        call('PUT', 'shop/roles/crowd/members', tokens.shop, { members: [member] }, replicas[at % 2]),
      ),
    );
    expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
    const { items } = await cluster.request('GET', '/apis/ketogate.dev/v1/namespaces/shop/accessroles');
    expect(items.find(({ spec }: any) => spec.id === 'crowd').spec.members.toSorted()).toEqual(members.toSorted());
  });

  it('answers a write with 503 while the API server is away, and goes on deciding', async () => {
    await call('PUT', 'shop/policies', tokens.shop, grant);
    await cluster.apiServer.kill();
    expect((await call('PUT', 'shop/policies', tokens.shop, { ...grant, effect: 'deny' })).status).toBe(503);
    expect((await call('POST', 'shop/allowed', undefined, asked)).status).toBe(200);
    expect((await fetch(`${replicas[0]!.rest}/health/ready`)).status).toBe(200);
  });
});
