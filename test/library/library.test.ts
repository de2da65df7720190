import { createHash, randomUUID } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { createAuthorizer } from '../../src/index.ts';
import type { Stored } from '../../src/policy/model.ts';
import { keySetOf, signingKey, startIssuer } from '../support/issuer.ts';
import { manifestOf, policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';

const listOf = (objects: Stored[]) => ({ kind: 'List', items: objects.map(manifestOf) });
const folderWith = (...objects: Stored[]) => scratchFolder({ 'all.json': listOf(objects) });

function replaceIn(folder: string, ...objects: Stored[]) {
  writeFileSync(join(folder, 'next.tmp'), JSON.stringify(listOf(objects)));
  renameSync(join(folder, 'next.tmp'), join(folder, 'all.json'));
}

async function open(options?: any): Promise<any> {
  const gate = await createAuthorizer(options);
  onTestFinished(gate.close);
  return gate;
}

function recordingLogger() {
  const lines: [level: string, fields: any, message: string][] = [];
  const at = (level: string) => (fields: object, message: string) => lines.push([level, fields, message]);
  return { lines, debug: () => undefined, info: at('info'), warn: at('warn'), error: at('error') };
}

const asked = { subject: 'user:maria', resource: '/orders/7', action: 'GET' };
const { resource, action } = asked;
const anything = folderWith(policy({ id: 'anything' }));
const shop = folderWith(
  policy({ id: 'reads', namespace: 'shop', subjects: ['user:*'], resources: ['/orders/*'], actions: ['GET'] }),
  policy({ id: 'sealed', namespace: 'root', effect: 'deny', resources: ['/orders/13'] }),
);
const inShop = { policies: [shop], namespace: 'shop', rootNamespace: 'root' };

test('it has check, filter, explain and close, and without options denies everything', async () => {
  const gate = await open();
  expect(Object.keys(gate)).toEqual(['check', 'filter', 'explain', 'close']);
  expect(await gate.check(asked)).toStrictEqual({ allowed: false, reason: 'no_match', id: expect.any(String) });
});

test("it decides in its namespace or in the one that a call names, under the root's denies", async () => {
  const { check, filter, explain } = await open(inShop);
  expect(await check(asked)).toMatchObject({ allowed: true, reason: 'allowed' });
  expect(await check(asked, { namespace: 'other' })).toMatchObject({ allowed: false, reason: 'no_match' });
  await expect(check(asked, { namespaces: 'other' })).rejects.toMatchObject({ code: 400 });
  const resources = ['/orders/9', '/orders/13', '/admin', '/orders/2'];
  expect(await filter({ subject: 'user:maria', action, resources })).toStrictEqual({
    allowed: ['/orders/9', '/orders/2'],
    complete: true,
  });
  expect(await explain({ ...asked, resource: '/orders/13' })).toMatchObject({
    reason: 'explicit_deny',
    policies: [{ id: 'sealed', namespace: 'root' }],
  });
});

test.each([
  [{ dsn: 'kubernetes', namespace: 'shop' }, 'rootNamespace: is required with dsn "kubernetes"'],
  [{ polices: ['x'] }, /polices: unknown field.*"policies"/],
  [{ serve: { port: 4466 } }, 'serve: unknown field'],
  [{ dryRun: true }, 'dryRun: unknown field'],
  [{ kubernetes: { writeStatus: true } }, 'kubernetes.writeStatus: unknown field'],
  [{ checkBudget: '20' }, 'checkBudget: expected a duration'],
  [{ dsn: 'redis://secret@host' }, /^dsn: expected kubernetes, memory, file:DIR, mysql:\/\/… or postgres:\/\/…$/],
  [{ logger: { info() {} } }, 'logger: expected an object with the methods'],
  [{ onDecision: true }, 'onDecision: expected a function'],
  [{ signal: {} }, 'signal: expected AbortSignal'],
  [{ mapping: { resource: '{nothing}' } }, 'mapping.resource'],
  [{ policies: [join(anything, 'missing')] }, 'missing'],
  [{ policies: [scratchFolder({ 'a.yaml': 'kind: [' })] }, 'a.yaml'],
])('it rejects the options %j', async (options, message) => {
  await expect(createAuthorizer(options as any)).rejects.toThrow(message);
});

test.each([
  ['policies', (folder: string) => ({ policies: [folder] })],
  ['a file store', (folder: string) => ({ dsn: `file:${folder}` })],
])('it follows a change to %s, and another instance neither sees nor ends it', async (_, optionsFor) => {
  const folder = folderWith(policy());
  const [gate, twin, other] = await Promise.all([open(optionsFor(folder)), open(optionsFor(folder)), open(inShop)]);
  await twin.close();
  expect((await gate.check(asked)).allowed).toBe(true);
  replaceIn(folder, policy({ effect: 'deny' }));
  await eventually(async () => expect((await gate.check(asked)).reason).toBe('explicit_deny'));
  expect((await other.check(asked, { namespace: 'default' })).reason).toBe('no_match');
});

test('once closed it rejects every question, and may be closed again', async () => {
  const gate = await open({ policies: [anything] });
  await gate.close();
  const closed = { code: 503, reason: 'not_ready', message: 'not ready: the authorizer is closed' };
  await expect(gate.check(asked)).rejects.toMatchObject(closed);
  await expect(gate.explain(asked)).rejects.toMatchObject(closed);
  await expect(gate.filter({ subject: 'a', action, resources: ['b'] })).rejects.toMatchObject(closed);
});

test('after a change that it could not apply, it decides no more', async () => {
  const [folder, logger] = [folderWith(policy()), recordingLogger()];
  const gate = await open({ policies: [folder], logger });
  const apply = vi.spyOn(Engine.prototype, 'apply').mockImplementation(() => {
    throw new Error('a fault');
  });
  onTestFinished(() => apply.mockRestore());
  replaceIn(folder, policy({ effect: 'deny' }));
  await eventually(() => expect(gate.check(asked)).rejects.toMatchObject({ code: 503 }));
  expect(logger.lines).toContainEqual([
    'error',
    { err: new Error('a fault') },
    expect.stringContaining('create another'),
  ]);
});

test('a signal gives up a load that does not end, and does nothing after one that did', async () => {
  const [waiting, done, reason] = [new AbortController(), new AbortController(), new Error('too long')];
  const silent = createServer((socket) => {
    waiting.abort(reason);
    socket.destroy();
  });
  await new Promise<void>((resolve) => silent.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void silent.close());
  const dsn = `postgres://app@127.0.0.1:${(silent.address() as AddressInfo).port}/policies`;
  await expect(createAuthorizer({ dsn, signal: waiting.signal })).rejects.toBe(reason);
  await expect(createAuthorizer({ signal: waiting.signal })).rejects.toBe(reason);

  const gate = await open({ policies: [anything], signal: done.signal });
  done.abort();
  expect((await gate.check(asked)).allowed).toBe(true);
});

test('the logger hears of an invalid policy, and its own failure changes nothing', async () => {
  const policies = [folderWith(policy({ id: 'broken', flavor: 'regex', subjects: ['<(>'] }), policy())];
  const logger = recordingLogger();
  await open({ policies, logger });
  expect(logger.lines).toContainEqual([
    'error',
    expect.objectContaining({ id: 'broken' }),
    'invalid allow, grants nothing',
  ]);
  const gate = await open({ policies, logger: { ...logger, error: () => JSON.parse('') } });
  expect((await gate.check(asked)).allowed).toBe(true);
});

test('onDecision gets one line for a check and one for a filter, and none for an explanation', async () => {
  const decisions: object[] = [];
  const gate = await open({ ...inShop, onDecision: (decision: object) => decisions.push(decision) });
  const { id } = await gate.check(asked);
  await gate.explain(asked);
  await gate.filter({ subject: 'user:maria', action, resources: ['/orders/1', '/admin'] });
  expect(decisions).toMatchObject([
    { id, ...asked, namespace: 'shop', allowed: true, reason: 'allowed', policies: ['shop/reads'] },
    { filter: { resources: 2, allowed: 1 } },
  ]);
});

test.each([
  ['throws', () => JSON.parse('')],
  ['rejects', async () => JSON.parse('')],
])('an onDecision that %s is logged, and the answer stands', async (_, onDecision) => {
  const logger = recordingLogger();
  const gate = await open({ ...inShop, logger, onDecision });
  expect((await gate.check(asked)).allowed).toBe(true);
  await eventually(() => expect(logger.lines).toContainEqual(['error', expect.anything(), 'onDecision failed']));
});

test('the first token waits for a slow issuer, and a missing one is not the empty subject', async () => {
  const key = await signingKey('a');
  const issuer = await startIssuer(key);
  onTestFinished(issuer.stop);
  issuer.fault = (_, response) => void setTimeout(() => response.end(JSON.stringify(keySetOf(key))), 200);
  const token = await key.sign();
  const gate = await open({ policies: [anything], mapping: { identity: [{ jwt: issuer.source }] } });
  expect(await gate.check({ token, resource, action })).toMatchObject({ allowed: true });
  for (const caller of [{ token: undefined }, { token: null }, { token: `${token}x` }, { apiKey: undefined }]) {
    expect(await gate.check({ ...caller, resource, action })).toMatchObject({ allowed: false, reason: 'bad_token' });
  }
  expect(await gate.check({ ...asked, token: undefined })).toMatchObject({ allowed: true });
});

test('it verifies an API key', async () => {
  const apiKey = randomUUID();
  const keys = [{ name: 'acme', sha256: createHash('sha256').update(apiKey).digest('hex') }];
  const file = join(scratchFolder({ 'keys.json': { keys } }), 'keys.json');
  const policies = [folderWith(policy({ subjects: ['key:acme'] }))];
  const gate = await open({ policies, mapping: { identity: [{ apiKey: { file } }] } });
  expect((await gate.check({ apiKey, resource, action })).reason).toBe('allowed');
  expect((await gate.check({ apiKey: 'another', resource, action })).reason).toBe('bad_token');
});

test('a draft counts for one explanation only', async () => {
  const gate = await open(inShop);
  const drafts = [manifestOf(policy({ id: 'reads', namespace: 'shop', actions: ['PUT'] }))];
  expect(await gate.explain({ ...asked, drafts })).toMatchObject({
    allowed: false,
    drafts: [{ name: 'reads', replaces: true, errors: [] }],
  });
  expect((await gate.check(asked)).allowed).toBe(true);
});

const cycle: any = {};
cycle.self = cycle;

test.each([
  [{ ...asked, subjects: [] }, 400, 'subjects: unknown field'],
  [{ ...asked, token: 'x' }, 400, 'subject: cannot be sent beside token'],
  [{ ...asked, context: Promise.resolve({}) }, 400, 'context: expected a JSON value, got an instance of Promise'],
  [{ ...asked, context: { tags: new Set() } }, 400, 'context.tags: expected a JSON value, got an instance of Set'],
  [{ ...asked, context: { amount: NaN } }, 400, 'context.amount: expected a JSON value, got NaN'],
  [{ ...asked, context: { ids: [1n] } }, 400, 'context.ids[0]: expected a JSON value, got a bigint'],
  [{ resource, action, token: () => 'x' }, 400, 'token: expected a JSON value, got a function'],
  [{ ...asked, context: cycle }, 400, 'the limit is 64'],
  [{ ...asked, context: { text: 'x'.repeat(1 << 20) } }, 413, '1048576 bytes'],
  [undefined, 400, 'got undefined'],
])('a bad question is rejected with its cause (%#)', async (question, code, message) => {
  const gate = await open();
  await expect(gate.check(question)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
});

test('a context is read as its JSON would be', async () => {
  const when = 'context.due == "2030-01-01T00:00:00.000Z" && !("gone" in context) && context["__proto__"].a == 1';
  const gate = await open({ policies: [folderWith(policy({ when }))] });
  const context = { due: new Date('2030-01-01'), gone: undefined, ['__proto__']: { a: 1 } };
  expect((await gate.check({ ...asked, context })).allowed).toBe(true);
});

test('an app can change neither a question that is under way, nor a policy through an answer', async () => {
  const gate = await open({ policies: [folderWith(policy({ when: 'context.order.open' }))] });
  const context = { order: { open: false } };
  const filtered = gate.filter({ subject: 'user:maria', action, resources: [resource], context });
  context.order.open = true;
  expect((await filtered).allowed).toEqual([]);

  const spoil = (value: any): void => {
    if (typeof value !== 'object' || value === null) return;
    Object.values(value).forEach(spoil);
    if (Array.isArray(value)) value.push('spoilt');
  };
  spoil(await gate.explain(asked));
  expect(JSON.stringify(await gate.explain(asked))).not.toContain('spoilt');
});
