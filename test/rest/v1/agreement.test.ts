import fc from 'fast-check';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createAuthorizer } from '../../../src/index.ts';
import type { Authorizer } from '../../../src/library/api.ts';
import { flavors, type Flavor, type Stored } from '../../../src/policy/model.ts';
import { scaled } from '../../support/depth.ts';
import { connectGrpc, type GrpcClient } from '../../support/grpc.ts';
import { issuerName, keySetOf, signingKey } from '../../support/issuer.ts';
import { startServer, type Server } from '../../support/ketogate.ts';
import { manifestOf, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

const seed = 20_260_107;
const subjects = ['user:ann', 'user:bob', 'user:cy', 'bot:dee'];
const roleIds = ['team:a', 'team:b', 'staff'];
const resources = ['/orders/1', '/orders/1/items', '/admin'];
const actions = ['GET', 'PUT'];
const addresses = ['10.0.0.1', '192.0.2.1'];

const globs = { subjects: ['user:*', 'team:*', '{user:ann,staff}', '**'], actions: ['*', 'P?T'] };
const wildcards: Record<Flavor, Record<string, string[]>> = {
  exact: {},
  glob: { ...globs, resources: ['/orders/**', '**'] },
  path: { ...globs, resources: ['/orders/*', '/orders/**', '/**'] },
  regex: { subjects: ['user:<ann|b.*>', '<(team:.)+>'], resources: ['/orders/<.*>'], actions: ['<.*>'] },
};

const anyPolicy = fc.constantFrom(...flavors).chain((flavor) => {
  const list = (field: string, plain: string[]) =>
    fc.subarray([...plain, ...(wildcards[flavor][field] ?? [])], { minLength: 1, maxLength: 2 });
  const rarely = <Value>(value: Value, otherwise: Value, oneIn: number) =>
    fc.constantFrom(value, ...Array<Value>(oneIn - 1).fill(otherwise));
  const fromOffice = { key: 'remoteIPAddress', type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } };
  const onOrders = { key: 'k', type: 'ResourceContainsCondition', options: { value: 'orders' } };
  const broken = { ...fromOffice, options: { cidr: 'nowhere' } };
  return fc.record({
    flavor: fc.constant(flavor),
    effect: rarely<'allow' | 'deny'>('deny', 'allow', 4),
    dryRun: rarely(true, false, 10),
    subjects: list('subjects', [...subjects, ...roleIds]),
    resources: list('resources', resources),
    actions: list('actions', actions),
    conditions: fc.constantFrom([], [], [], [], [fromOffice], [fromOffice], [onOrders], [broken]),
  });
});
const anyRole = fc.record({
  id: fc.constantFrom(...roleIds),
  flavor: fc.constantFrom(undefined, undefined, ...flavors),
  members: fc.subarray(subjects, { maxLength: 2 }),
});

/** Each namespace is a world of its own, but for the few objects of the root. */
function objectsOf(namespace: string, at: number, count: number): Stored[] {
  const sampling = { seed: seed + at, unbiased: true };
  return [
    ...fc.sample(anyPolicy, { ...sampling, numRuns: count }).map((spec) => policy({ ...spec, namespace })),
    ...fc.sample(anyRole, { ...sampling, numRuns: Math.ceil(count / 3) }).map((spec) => role({ ...spec, namespace })),
  ];
}

const worldCount = scaled(12, { least: 2 });
// Between them, worlds 2 and 4 give every kind of answer.
const numbers = [...new Set([2, 4, ...Array(worldCount).keys()])].slice(0, worldCount);
const worlds = numbers.map((at) => `world-${at}`);
const objects = [...objectsOf('default', -1, 3), ...numbers.flatMap((at) => objectsOf(`world-${at}`, at, 14))];

const key = await signingKey('a');

let server: Server;
let envoy: GrpcClient;
let gate: Authorizer;
const seen = new Set<string>();

beforeAll(async () => {
  const folder = scratchFolder({
    'all.json': { kind: 'List', items: objects.map(manifestOf) },
    'jwks.json': keySetOf(key),
  });
  const groups = [{ claim: 'teams', prefix: 'team:' }];
  const jwt = { issuer: issuerName, audiences: ['shop'], jwks: join(folder, 'jwks.json'), groups };
  const config = { policies: [join(folder, 'all.json')], mapping: { identity: [{ jwt }, { principal: {} }] } };
  server = await startServer({ config: { ...config, log: { decisions: 'none' } } });
  gate = await createAuthorizer(config);
  envoy = connectGrpc(server.grpc);
});

afterAll(async () => {
  envoy.close();
  await gate.close();
  await server.stop();
});

async function postJson(namespace: string, route: string, body: object): Promise<any> {
  const init = { method: 'POST', body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  return (await fetch(`${server.rest}/namespaces/${namespace}/${route}`, init)).json();
}

it.each(worlds)('the /v1 routes, AuthZEN, ext_authz and the library agree in %s', async (namespace) => {
  async function call(route: string, body?: object): Promise<any> {
    const url = `${server.rest}/namespaces/${namespace}/v1/${route}`;
    const response = await fetch(url, body && { method: 'POST', body: JSON.stringify(body) });
    expect(response.status).toBe(200);
    return response.json();
  }
  async function list(route: string, query: Record<string, string>) {
    const pages = [await call(`${route}?${new URLSearchParams({ ...query, limit: '4' })}`)];
    for (let cursor; (cursor = pages.at(-1).next);) {
      pages.push(await call(`${route}?${new URLSearchParams({ ...query, limit: '4', cursor })}`));
    }
    return (field: string): any[] => pages.flatMap((page) => page[field]);
  }
  const ids = (policies: any[]) => policies.map(({ id }) => id);

  const permissions = new Map<string, any[]>();
  for (const subject of subjects) permissions.set(subject, (await list('permissions', { subject }))('permissions'));

  for (const { resource, action } of resources.flatMap((resource) => actions.map((action) => ({ resource, action })))) {
    const listed = await list('subjects', { resource, action });
    const checks = subjects.flatMap((subject) =>
      addresses.map((remoteIPAddress) => ({ subject, resource, action, context: { remoteIPAddress } })),
    );
    const { results } = await call('check/batch', { checks });
    const evaluations = checks.map(({ subject, context }) => {
      const [type, id] = subject.split(':');
      return { subject: { type, id }, action: { name: action }, resource: { type: 'route', id: resource }, context };
    });
    const evaluated = await postJson(namespace, 'access/v1/evaluations', { evaluations });

    for (const [at, check] of checks.entries()) {
      const { subject, context } = check;
      const request = { method: action, path: resource, principal: subject, address: context.remoteIPAddress };
      const [single, explained, explainedRequest, authz] = await Promise.all([
        call('check', check),
        call('explain', check),
        call('explain', { request }),
        envoy.check({ ...request, extensions: { namespace } }),
      ]);
      const { allowed, reason, policies, nearMisses } = explained;
      const about = JSON.stringify(check);
      expect([single.allowed, results[at].allowed, authz.allowed], about).toEqual([allowed, allowed, allowed]);
      const decision = await postJson(namespace, 'access/v1/evaluation', evaluations[at]!);
      expect([decision, evaluated.evaluations[at]], about).toEqual(Array(2).fill({ decision: allowed }));
      expect([single.reason, results[at].reason], about).toEqual([reason, reason]);
      expect([authz.reason, authz.policy?.split('/')[1]], about).toEqual([reason, policies[0]?.id]);
      expect([explainedRequest.reason, ids(explainedRequest.policies)], about).toEqual([reason, ids(policies)]);
      expect(await gate.check(check, { namespace }), about).toStrictEqual({ ...single, id: expect.any(String) });
      expect(await gate.explain(check, { namespace }), about).toStrictEqual(explained);
      expect(await gate.explain({ request }, { namespace }), about).toStrictEqual(explainedRequest);
      const filtered = await gate.filter({ subject, action, resources, context }, { namespace });
      expect(filtered.allowed.includes(resource), about).toBe(allowed);

      // The explanation matches part by part and without the index, so this holds the two ways against each other.
      for (const { failed } of policies) expect(failed, about).toEqual([]);
      for (const { failed, findings } of nearMisses) {
        expect(failed, about).not.toEqual([]);
        expect(findings.at(-1).message, about).not.toContain('ran out of work');
      }

      const reaching = permissions.get(subject)!;
      expect(ids(reaching), about).toEqual(expect.arrayContaining(ids(policies)));
      for (const { id, failed } of nearMisses)
        expect(ids(reaching).includes(id), about).toBe(!failed.includes('subject'));

      const groups = ['allowed', 'denied', 'conditional'].filter((name) =>
        listed(name).some((row) => row.subject === subject),
      );
      const fitting = [allowed ? 'allowed' : 'denied', 'conditional'];
      if (groups.length > 0) expect(groups, about).toBeOneOf(fitting.map((name) => [name]));
      else expect(ids(listed('patterns')), about).toEqual(expect.arrayContaining(ids(policies)));
      seen.add(`${groups[0] ?? 'unlisted'} ${reason}`);
    }
  }
});

it('one token gets one verdict from /v1, ext_authz and the library', async () => {
  const tokens = await Promise.all([
    key.sign({ sub: 'ann' }),
    key.sign({ sub: 'bob', teams: ['a'] }),
    key.sign({ sub: 'zoe', teams: ['a', 'b'] }),
    key.sign({ sub: 'ann', exp: 1 }),
  ]);
  const anyCase = fc.record({
    namespace: fc.constantFrom(...worlds),
    token: fc.constantFrom(...tokens),
    resource: fc.constantFrom(...resources),
    action: fc.constantFrom(...actions),
    address: fc.constantFrom(...addresses),
  });
  const reasons = new Set<string>();
  for (const one of fc.sample(anyCase, { seed, numRuns: scaled(300), unbiased: true })) {
    const { namespace, token, resource, action, address } = one;
    const asked = { token, action, context: { remoteIPAddress: address } };
    const headers = { authorization: `Bearer ${token}` };
    const { allowed, reason } = await envoy.check({
      method: action,
      path: resource,
      headers,
      address,
      extensions: { namespace },
    });
    expect(await postJson(namespace, 'v1/check', { ...asked, resource })).toMatchObject({ allowed, reason });
    expect(await gate.check({ ...asked, resource }, { namespace })).toMatchObject({ allowed, reason });
    expect((await postJson(namespace, 'v1/filter', { ...asked, resources })).allowed.includes(resource)).toBe(allowed);
    reasons.add(reason);
  }
  expect([...reasons].sort()).toEqual(['allowed', 'bad_token', 'explicit_deny', 'no_match']);
});

it.each(['default', ...worlds])("Keto's routes agree with explain and /v1/check in %s", async (namespace) => {
  const post = (route: string, body: object) =>
    fetch(`${server.rest}/namespaces/${namespace}/${route}`, { method: 'POST', body: JSON.stringify(body) });
  const anyCheck = fc.record({
    subject: fc.constantFrom(...subjects),
    resource: fc.constantFrom(...resources),
    action: fc.constantFrom(...actions),
    context: fc.record({ remoteIPAddress: fc.constantFrom(...addresses) }),
  });
  for (const check of fc.sample(anyCheck, { seed, numRuns: scaled(12) })) {
    const reasons = await Promise.all(
      flavors.map(async (flavor) => {
        const answer = await post(`engines/acp/ory/${flavor}/allowed`, check);
        const { allowed, reason, policies }: any = await (await post('v1/explain', { ...check, flavor })).json();
        expect([answer.status, await answer.json()]).toEqual([allowed ? 200 : 403, { allowed }]);
        for (const decided of policies) {
          const isRootDeny = decided.effect === 'deny' && decided.namespace !== namespace;
          expect([isRootDeny || decided.flavor === flavor, decided.failed]).toEqual([true, []]);
        }
        return reason;
      }),
    );
    const allowed = reasons.includes('allowed') && !reasons.includes('explicit_deny');
    expect(await (await post('v1/check', check)).json(), JSON.stringify(check)).toMatchObject({ allowed });
  }
});

it('met every kind of answer on the way', () => {
  expect([...seen].sort()).toEqual([
    'allowed allowed',
    'conditional allowed',
    'conditional explicit_deny',
    'conditional no_match',
    'denied explicit_deny',
    'unlisted allowed',
    'unlisted explicit_deny',
    'unlisted no_match',
  ]);
});
