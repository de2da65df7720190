import { describe, expect, it } from 'vitest';
import { policy } from '../../support/objects.ts';
import { instance, type InstanceOptions } from '../instance.ts';

const json = { 'content-type': 'application/json; charset=utf-8' };
const maria = { type: 'user', id: 'maria' };
const read = { subject: maria, action: { name: 'read' }, resource: { type: 'note', id: '1:a' } };
const write = { ...read, action: { name: 'write' } };
const mariaReads = policy({ flavor: 'exact', subjects: ['user:maria'], resources: ['note:1:a'], actions: ['read'] });
const route = (id: string) => ({ ...read, resource: { type: 'route', id } });

async function pdp(options: InstanceOptions = { objects: [mariaReads] }) {
  const made = await instance(options);
  const one = (body: unknown) => made.call('POST /access/v1/evaluation', body, json);
  const all = (body: unknown) => made.call('POST /access/v1/evaluations', body, json);
  return { ...made, one, all, allows: async (body: unknown) => (await one(body)).body.decision };
}

describe('an evaluation', () => {
  it('is a 200 either way, ignores unknown fields, and is recorded', async () => {
    const { one, decisions } = await pdp();
    const allowed = await one({ ...read, subject: { ...maria, future: 1 }, future: {}, context: null });
    expect([allowed.status, allowed.body]).toEqual([200, { decision: true }]);
    expect(await one(write)).toMatchObject({ status: 200, body: { decision: false } });
    expect(decisions).toMatchObject([
      { subject: 'user:maria', resource: 'note:1:a', action: 'read' },
      { allowed: false },
    ]);
  });

  it("is decided in the path's namespace, and only by an instance that can", async () => {
    const store = { holds: (name: string) => name !== 'blog' };
    const { call, allows } = await pdp({ objects: [policy({ namespace: 'shop' })], store });
    const { call: unready } = await pdp({ store: { unready: () => 'loading' } });
    expect(await allows(read)).toBe(false);
    for (const path of ['/access/v1/evaluation', '/access/v1/evaluations']) {
      const body = { ...read, evaluations: [{}] };
      expect(JSON.stringify((await call(`POST /namespaces/shop${path}`, body, json)).body)).toContain('true');
      expect((await call(`POST /namespaces/blog${path}`, body, json)).status).toBe(404);
      expect((await unready(`POST ${path}`, body, json)).status).toBe(503);
    }
  });

  it('has the properties in its context, where the caller cannot put its own', async () => {
    const when = 'context.subject.level == 2 && context.resource.open && context.action.soft && context.size() == 4';
    const { allows } = await pdp({ objects: [policy({ when: `${when} && context.ip == "a"` })] });
    const properties = { subject: { level: 2 }, resource: { open: true }, action: { soft: true } };
    const entities = Object.entries(properties).map(([key, properties]) => [
      key,
      { ...(read as any)[key], properties },
    ]);
    const whole = { ...Object.fromEntries(entities), context: { ip: 'a' } };
    expect(await allows(whole)).toBe(true);
    expect(await allows({ ...whole, context: { ip: 'a', subject: { level: 0 } } })).toBe(true);
    for (const key of ['subject', 'resource', 'action'] as const)
      expect(await allows({ ...whole, [key]: read[key], context: { ip: 'a', ...properties } })).toBe(false);
  });

  it('has groups, which cannot pass for a user', async () => {
    const { allows } = await pdp({ objects: [policy({ subjects: ['group:staff', 'user:root'] })] });
    const inGroups = (...groups: string[]) => allows({ ...read, subject: { ...maria, properties: { groups } } });
    expect([await inGroups('a', 'staff'), await inGroups('user:root'), await inGroups()]).toEqual([true, false, false]);
  });

  it('takes a route as a path, of which no spelling gets past a deny', async () => {
    const deny = policy({
      effect: 'deny',
      flavor: 'exact',
      subjects: ['user:maria'],
      actions: ['read'],
      resources: ['/admin', '/Old', '/pay%20roll', '/logs/'],
    });
    const config = { mapping: { resource: 'x:{segments}', path: { allow: ['semicolon'], lowercase: true } } };
    const { allows } = await pdp({ objects: [policy({ flavor: 'path' }), deny], config });
    expect(await allows(route('/todos/{todoId}'))).toBe(true);
    for (const id of ['/admin', '/%61dmin', '/admin/', '/admin?a', '/admin;a', '/ADMIN', '/Old'])
      expect(await allows(route(id)), id).toBe(false);
    for (const id of ['/old', '/OLD', '/pay%20roll', '/logs']) expect(await allows(route(id)), id).toBe(false);
  });

  it.each<[unknown, string]>([
    [{ ...read, subject: undefined }, 'subject: is missing'],
    [{ ...read, action: {} }, 'action.name: is missing'],
    [{ ...read, action: { name: 7 } }, 'action.name: expected a string'],
    [{ ...read, subject: 'maria' }, 'subject: expected a mapping'],
    [{ ...read, subject: { ...maria, id: '' } }, 'subject.id: must not be empty'],
    [{ ...read, subject: { ...maria, type: 'a:b' } }, 'subject.type: must not hold a ":"'],
    [{ ...read, resource: { type: 'note:1', id: 'a' } }, 'resource.type: must not hold a ":"'],
    [{ ...read, resource: { type: 'a', id: 'a'.repeat(8192) } }, 'the limit is 8192'],
    [{ ...read, context: [] }, 'context: expected a mapping'],
    ...['staff', [1], null, {}].map((groups): [unknown, string] => [
      { ...read, subject: { ...maria, properties: { groups } } },
      'subject.properties.groups',
    ]),
    ...['a', '/a/../b', '//a', '/a%2Fb', '/a;b', '/%', '/MCP'].map((id): [unknown, string] => [route(id), 'path']),
    [[read], 'expected a mapping'],
    ['{', 'not JSON'],
    ['', 'empty'],
  ])('refuses bad input %#', async (body, cause) => {
    const { one, all } = await shared;
    for (const { status, body: error } of [await one(body), await all(body)])
      expect([status, error.message]).toEqual([400, expect.stringContaining(cause)]);
  });
  const shared = pdp({ objects: [policy()], config: { mapping: { routes: [{ path: '/mcp', body: 'mcp' }] } } });

  it('needs JSON as its type, has a limit, and echoes X-Request-ID in every answer', async () => {
    const { call } = await shared;
    const sent: [unknown, object, number][] = [
      [read, json, 200],
      [read, { 'content-type': 'text/plain' }, 400],
      [read, {}, 400],
      [' '.repeat(2 ** 20 + 1), json, 413],
    ];
    for (const path of ['evaluation', 'evaluations']) {
      for (const [body, type, expected] of sent) {
        const { status, headers } = await call(`POST /access/v1/${path}`, body, { ...type, 'x-request-id': 'a b' });
        expect([status, headers['x-request-id']]).toEqual([expected, 'a b']);
      }
    }
  });
});

describe('a batch', () => {
  const decided = ({ body }: any) => body.evaluations.map(({ decision }: any) => decision);

  it('takes its top-level keys as defaults, each replaced as a whole', async () => {
    const { all } = await pdp({ objects: [policy({ actions: ['read'], when: 'context.a && context.resource.b' })] });
    const defaults = { ...read, resource: { ...read.resource, properties: { b: true } }, context: { a: true } };
    const evaluations = [
      {},
      { action: write.action },
      { resource: read.resource },
      { context: {} },
      { subject: maria },
    ];
    expect(decided(await all({ ...defaults, evaluations }))).toEqual([true, false, false, false, true]);
  });

  it.each([
    [undefined, [read, write, read], [true, false, true]],
    ['execute_all', [write, read, {}, read], [false, true, false, true]],
    ['deny_on_first_deny', [read, write, read], [true, false]],
    ['deny_on_first_deny', [{}, read], [false]],
    ['permit_on_first_permit', [write, {}, read, write], [false, false, true]],
  ])('follows the semantic %s', async (evaluations_semantic, evaluations, expected) => {
    const { all, decisions } = await pdp();
    expect(decided(await all({ evaluations, options: { evaluations_semantic } }))).toEqual(expected);
    expect(decisions).toHaveLength(evaluations.slice(0, expected.length).filter((one) => 'subject' in one).length);
  });

  it('names the mistake of one evaluation, refuses one of the whole, and is a single evaluation without any', async () => {
    const { all } = await pdp();
    const error = { status: 400, message: 'evaluations[1].resource: is missing' };
    expect((await all({ evaluations: [read, { ...read, resource: null }] })).body).toEqual({
      evaluations: [{ decision: true }, { decision: false, context: { error } }],
    });
    for (const change of [
      { subject: 'maria' },
      { evaluations: {} },
      { evaluations: Array(1001).fill({}) },
      { options: { evaluations_semantic: 'any' } },
    ])
      expect((await all({ ...read, evaluations: [read], ...change })).status).toBe(400);
    expect(decided(await all({ ...read, evaluations: Array(1000).fill({}) }))).toHaveLength(1000);
    for (const evaluations of [undefined, []])
      expect((await all({ ...read, evaluations })).body).toEqual({ decision: true });
  });
});

it.each([
  ['/.well-known/authzen-configuration', {}, 'http://pdp.example:8443'],
  ['/.well-known/authzen-configuration/namespaces/shop', {}, 'http://pdp.example:8443/namespaces/shop'],
  ['/namespaces/shop/.well-known/authzen-configuration', {}, 'http://pdp.example:8443/namespaces/shop'],
  ['/.well-known/authzen-configuration', { 'x-forwarded-proto': 'https' }, 'https://pdp.example:8443'],
])('%s lists the endpoints, and no search', async (path, headers, base) => {
  const { call } = await pdp();
  expect((await call(`GET ${path}`, undefined, { host: 'pdp.example:8443', ...headers })).body).toEqual({
    policy_decision_point: base,
    access_evaluation_endpoint: `${base}/access/v1/evaluation`,
    access_evaluations_endpoint: `${base}/access/v1/evaluations`,
  });
  expect((await call(`GET ${path}`, undefined, { host: 'a/b' })).status).toBe(400);
});
