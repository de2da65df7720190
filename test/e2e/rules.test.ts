import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { projectRoot, startServer, type Server } from '../support/ketogate.ts';
import { buildRelease, releases } from '../support/last-release.ts';
import { manifestOf, policy, role } from '../support/objects.ts';
import { eventually } from '../support/wait.ts';
import { lineWith, outcome, Parts } from './envoy/serving.ts';
import { startCluster, type Cluster } from './parts/cluster.ts';
import { spiffe, type Envoy } from './parts/envoy.ts';
import { startOpenIdProvider, type OpenIdProvider } from './parts/openid.ts';

/** The recipes that docs/rules.md gives as its examples. */
const documented = ['token-group', 'service-to-service', 'public-path', 'access-that-ends', 'own-data'].map((name) =>
  readFileSync(join(projectRoot, `examples/recipes/${name}.yaml`), 'utf8'),
);

const parts = new Parts();
const web = spiffe('shop', 'web');
let cluster: Cluster;
let provider: OpenIdProvider;
let server: Server;
let orders: Envoy;
let billing: Envoy;

beforeAll(async () => {
  cluster = parts.keep(await startCluster());
  await cluster.namespace('shop', 'blog', 'old');
  provider = parts.keep(await startOpenIdProvider({ maria: { groups: ['support'] }, ken: {}, auditor: {} }));
  const config = {
    dsn: 'kubernetes',
    namespace: 'default',
    kubernetes: { namespaces: ['*'], writeStatus: true },
    publicNamespaces: ['shop', 'old'],
    mapping: { identity: [{ jwt: { ...provider.source, groups: [{ claim: 'groups' }] } }, 'principal'] },
  };
  server = parts.keep(await startServer({ config, env: cluster.env }));
  orders = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'orders') });
  billing = await parts.envoy({ grpc: server.grpc, destination: spiffe('shop', 'billing') });
  await cluster.apply(...documented);
  await cluster.kubectl(['wait', '-n', 'shop', '--for=condition=Ready', '--all', 'accesspolicies']);
});

afterAll(() => parts.stop());

const as = async (account: string) => ({
  as: spiffe('ingress', 'gateway'),
  headers: { authorization: `Bearer ${await provider.tokenFor(account)}` },
});
const readyOf = async (namespace: string, object: string) =>
  JSON.parse(await cluster.kubectl(['get', '-n', namespace, object, '-o', 'json'])).status.conditions;

it("lets a token's group read orders", async () => {
  expect(await outcome(orders, '/orders/42', await as('maria'))).toBe('200');
  expect(await outcome(orders, '/orders/42', await as('ken'))).toBe('403 no_match');
});

it('guards one service, and not the rest of its namespace', async () => {
  expect(await outcome(orders, '/orders/42', { as: web })).toBe('200');
  expect(await outcome(billing, '/orders/42', { as: web })).toBe('403 no_match');
});

it("lets users read their own orders, and nobody else's", async () => {
  expect(await outcome(orders, '/users/ken/orders/1', await as('ken'))).toBe('200');
  expect(await outcome(orders, '/users/maria/orders/1', await as('ken'))).toBe('403 no_match');
  expect(await outcome(orders, '/users/ken/orders/../../maria/orders', await as('ken'))).toBe('400 bad_path');
});

it('lets anyone call a public path, until a root deny closes them all', async () => {
  const gateway = await parts.envoy({ grpc: server.grpc, destination: null, contextExtensions: { namespace: 'shop' } });
  const { status, backend } = await gateway.request('/healthz', { headers: { 'x-ketogate-subject': 'user:maria' } });
  expect([status, backend?.headers['x-ketogate-subject']]).toEqual([200, undefined]);
  expect(await outcome(gateway, '/orders/42')).toBe('403 no_identity');
  expect(await outcome(gateway, '/healthz', { headers: { authorization: 'Bearer a.b.c' } })).toBe('401 bad_token');
  await cluster.apply(manifestOf(policy({ id: 'closed', effect: 'deny', subjects: ['system:anonymous'] })));
  await eventually(async () => expect(await outcome(gateway, '/healthz')).toBe('403 no_identity'));
});

it('says why a public policy grants nothing outside publicNamespaces', async () => {
  await cluster.apply(manifestOf(policy({ id: 'open', namespace: 'blog', public: true, subjects: [] })));
  await eventually(async () =>
    expect((await readyOf('blog', 'acp/open'))[0]).toMatchObject({
      status: 'False',
      message: expect.stringContaining('publicNamespaces'),
    }),
  );
});

it('starts and ends a grant on time, and its status follows by itself', async () => {
  const inSeconds = (seconds: number) => new Date(Date.now() + seconds * 1000).toISOString();
  const times = { notBefore: inSeconds(5), expiresAt: inSeconds(10) };
  await cluster.apply(
    manifestOf(policy({ id: 'brief', namespace: 'shop', subjects: ['user:auditor'], resources: ['/books'], ...times })),
    manifestOf(role({ id: 'brief', namespace: 'shop', members: ['user:auditor'], ...times })),
  );
  const auditor = await as('auditor');
  for (const [reason, expected] of [
    ['NotYetValid', '403 no_match'],
    ['Valid', '200'],
    ['Expired', '403 no_match'],
  ]) {
    for (const object of ['acp/brief', 'acr/brief']) {
      await eventually(async () =>
        expect(await readyOf('shop', object)).toMatchObject([{ type: 'Ready', status: 'True', reason }]),
      );
    }
    expect(await outcome(orders, '/books', auditor)).toBe(expected);
  }
  expect(await cluster.kubectl(['get', '-n', 'shop', 'acp/brief'])).toContain(times.expiresAt);
});

it("gives the column of a mistake in a when in the policy's status", async () => {
  await cluster.apply(manifestOf(policy({ id: 'typo', namespace: 'blog', when: 'request.pth == "/"' })));
  await eventually(async () =>
    expect((await readyOf('blog', 'acp/typo'))[0]).toMatchObject({
      reason: 'Invalid',
      message: expect.stringMatching(/spec.when: .*column \d/),
    }),
  );
});

describe.each(releases)('release %s, watching the same cluster', (version) => {
  const fields = {
    none: {},
    targets: { targets: { ports: [80] } },
    public: { public: true, subjects: [] },
    when: { when: 'true' },
    notbefore: { notBefore: '2001-01-01T00:00:00Z' },
    expiresat: { expiresAt: '2100-01-01T00:00:00Z' },
    optional: { when: '{"a": 1}.?b.orValue(2) == 2' },
    sets: { when: 'sets.contains([1, 2], [1])' },
  };
  const known = { '0.1': ['none'], '0.2': ['none', 'targets', 'public', 'when', 'notbefore', 'expiresat'] }[version];
  const allows = (id: string, spec: object) => manifestOf(policy({ id, namespace: 'old', resources: [id], ...spec }));

  it('grants nothing by an allow that has a field or CEL name that is new to it, or that gains one', async () => {
    await cluster.apply(
      ...Object.entries(fields).map(([name, spec]) => allows(name, spec)),
      ...Object.keys(fields).map((name) => allows(`gains-${name}`, {})),
    );
    const config = { dsn: 'kubernetes', namespace: 'old' };
    const old = parts.keep(await startServer({ program: await buildRelease(version), config, env: cluster.env }));
    async function allowedBy({ rest }: Server, prefix: string) {
      const checks = Object.keys(fields).map((name) => ({
        subject: 'maria',
        resource: prefix + name,
        action: 'read',
        context: { destinationPort: 80 },
      }));
      const response = await fetch(`${rest}/namespaces/old/v1/check/batch`, {
        method: 'POST',
        body: JSON.stringify({ checks }),
      });
      const { results }: any = await response.json();
      return Object.keys(fields).filter((_, at) => results[at].allowed);
    }
    await eventually(async () => expect(await allowedBy(old, 'gains-')).toEqual(Object.keys(fields)));
    expect(await allowedBy(old, '')).toEqual(known);

    await cluster.apply(...Object.entries(fields).map(([name, spec]) => allows(`gains-${name}`, spec)));
    await eventually(async () => expect(await allowedBy(old, 'gains-')).toEqual(known));
    await eventually(async () => expect(await allowedBy(server, 'gains-')).toEqual(Object.keys(fields)));
    await lineWith(old.logs, { level: 'error' });
  });
});
