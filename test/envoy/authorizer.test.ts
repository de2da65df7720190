import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, it, vi } from 'vitest';
import { bytesOf, message } from '../../src/envoy/wire/write.ts';
import type { DecisionRecord } from '../../src/telemetry/types.ts';
import { scaled } from '../support/depth.ts';
import { decodeAnswer, encodeCheck, type CheckOptions } from '../support/grpc.ts';
import { check, engineWith, policy } from '../support/objects.ts';
import { authorizerOf, type ExtAuthzParts } from './ext-authz.ts';
import { mapperOf, web } from '../request/mapped.ts';

const engine = engineWith([
  policy({ id: 'reads', subjects: [web], resources: ['/orders', '/trial'] }),
  policy({ id: 'never', effect: 'deny', resources: ['/vault'] }),
  policy({ id: 'on-trial', effect: 'deny', resources: ['/trial'], dryRun: true }),
]);
const subjectHeader = 'x-ketogate-subject';

function setUp(parts: Partial<ExtAuthzParts> = {}) {
  const records: DecisionRecord[] = [];
  const error = vi.fn();
  const authorizer = authorizerOf({
    mapper: mapperOf({ routes: [{ path: '/healthz', public: true }] }),
    decide: (asked) => engine.decide(asked),
    dryRun: false,
    cannotDecide: () => undefined,
    recordDecision: (record) => records.push(record),
    log: { error },
    ...parts,
  });
  const ask = async (request: CheckOptions | Buffer) =>
    decodeAnswer(
      await authorizer.check(Buffer.isBuffer(request) ? request : encodeCheck({ principal: web, ...request })),
    );
  return { authorizer, ask, records, error };
}

it('answers without a promise', () => {
  expect(setUp().authorizer.check(encodeCheck({ principal: web, path: '/orders' }))).toBeInstanceOf(Buffer);
});

it('names the subject on an allow, and records it under the id of the answer', async () => {
  const { ask, records } = setUp();
  const answer = await ask({ path: '/orders', headers: { 'x-request-id': 'r' } });
  expect(answer).toMatchObject({ allowed: true, policy: 'default/reads', headers: { [subjectHeader]: web } });
  expect(records).toMatchObject([{ id: answer.id, entryPoint: 'envoy', subject: web, allowed: true }]);
  expect(records[0]!.header('x-request-id')).toBe('r');
  expect((await ask({ path: '/orders' })).id).not.toBe(answer.id);
});

it('names the deny that holds for a request without an identity', async () => {
  const { ask, records } = setUp();
  expect(await ask({ path: '/vault', principal: '' })).toMatchObject({
    reason: 'no_identity',
    policy: 'default/never',
  });
  expect(records[0]!.policies.map(({ spec }) => spec.id)).toEqual(['never']);
  expect(records[0]!.detail).toBe('the request has no identity, and a policy denies such requests here');
});

it('removes the subject header on a public route', async () => {
  const answer = await setUp().ask({ path: '/healthz' });
  expect(answer).toMatchObject({ allowed: true, reason: 'public', removed: [subjectHeader] });
  expect(answer.headers).toEqual({});
});

describe('a header that a backend could take for one of ours', () => {
  const jwt = { issuer: 'https://id.example', audiences: ['shop'], headers: { 'X-Email': 'email', x_team: 'team' } };
  const mapper = mapperOf({ identity: [{ jwt }, 'principal'], routes: [{ path: '/healthz', public: true }] });
  const parts = { mapper, claimHeaders: mapper.identities.headerNames };

  it.each(['x_ketogate_subject', 'X-Ketogate_Subject', 'x.ketogate~subject', 'x_email', 'x-team'])(
    'is refused, and removed in dry-run: %s',
    async (name) => {
      const encodings: CheckOptions[] = [{ headers: { [name]: 'forged' } }, { rawHeaders: [[name, '']] }];
      for (const sent of encodings) {
        for (const path of ['/orders', '/healthz'])
          expect(await setUp(parts).ask({ path, ...sent })).toMatchObject({ allowed: false, reason: 'bad_request' });
        expect((await setUp({ ...parts, dryRun: true }).ask(sent)).removed).toContain(name.toLowerCase());
      }
    },
  );

  it.each([subjectHeader, 'x-email', 'x_team', 'x_other', 'x_ketogate_subjects'])('is not %s', async (name) => {
    expect(await setUp(parts).ask({ path: '/orders', headers: { [name]: 'a' } })).toMatchObject({ allowed: true });
  });
});

it('refuses every request while the instance cannot decide', async () => {
  const { ask, records } = setUp({ cannotDecide: () => 'roles have not synced' });
  for (const path of ['/orders', '/healthz']) expect(await ask({ path })).toMatchObject({ status: 503 });
  expect(records[0]).toMatchObject({ reason: 'not_ready', detail: 'roles have not synced' });
});

it('refuses a request during whose wait for a key the instance turned unready', async () => {
  let why: string | undefined = undefined;
  const map = async () => ({ kind: 'check', check: check({ subject: web, resource: '/orders' }) }) as const;
  const mapper = Object.assign(mapperOf(), { map });
  const { ask } = setUp({ mapper, cannotDecide: () => why });
  expect(await ask({})).toMatchObject({ allowed: true });
  const waiting = ask({});
  why = 'stale';
  expect(await waiting).toMatchObject({ status: 503, reason: 'not_ready' });
});

it.each(['/a//b?SECRET', '/a;id=SECRET', '/a#SECRET', 'http://user:SECRET@host/'])(
  'keeps the secret in %s out of the record',
  async (path) => {
    const { ask, records } = setUp();
    expect(await ask({ path })).toMatchObject({ status: 400 });
    expect(JSON.stringify(records)).not.toContain('SECRET');
  },
);

describe('dry-run', () => {
  it.each([
    [{ path: '/vault' }, 'explicit_deny'],
    [{ path: '/a//b' }, 'bad_path'],
    [{ principal: '' }, 'no_identity'],
    [Buffer.from([0xff]), 'bad_request'],
  ])('of the instance lets case %# through without a subject, and records %s', async (request, reason) => {
    const { ask, records } = setUp({ dryRun: true });
    expect(await ask(request)).toMatchObject({ allowed: true, reason, removed: [subjectHeader] });
    expect(records).toMatchObject([{ allowed: false, reason, letThrough: true }]);
  });

  it.each([
    ['a denial', { path: '/other' }, undefined],
    ['a refusal', { path: '/a//b' }, undefined],
    ['a request while the instance is unready', {}, 'stale'],
  ])('of a namespace lets %s through there, and nowhere else', async (_, request, unready) => {
    const { ask, records } = setUp({ dryRunNamespaces: new Set(['blog']), cannotDecide: () => unready });
    const allowedIn = async (namespace: string) => (await ask({ ...request, extensions: { namespace } })).allowed;
    expect([await allowedIn('blog'), await allowedIn('shop'), await allowedIn('Blog')]).toEqual([true, false, false]);
    expect(records.map(({ letThrough }) => letThrough)).toEqual([true, false, false]);
  });

  it('of a namespace does not cover a message that names none', async () => {
    const { ask } = setUp({ dryRunNamespaces: new Set(['default']) });
    expect(await ask(Buffer.from([0xff]))).toMatchObject({ allowed: false });
  });

  it('of a policy changes no answer, and is recorded', async () => {
    const { ask, records } = setUp();
    expect(await ask({ path: '/trial' })).toMatchObject({ allowed: true, reason: 'allowed' });
    expect(records).toMatchObject([{ letThrough: false, dryRun: { reason: 'explicit_deny' } }]);
  });
});

describe('an error', () => {
  const fail = (): never => {
    throw new Error('broken');
  };
  const allowing = (subject: string): Partial<ExtAuthzParts> => ({
    decide: (asked) => engineWith([policy()]).decide(asked),
    mapper: { map: () => ({ kind: 'check', check: check({ subject }) }) },
  });

  it.each<[string, Partial<ExtAuthzParts>]>([
    ['readiness', { cannotDecide: fail }],
    ['the mapping', { mapper: { map: fail } }],
    ['the wait for a key', { mapper: { map: async () => fail() } }],
    ['the engine', { decide: fail }],
    ['the slow lane', { decide: async () => fail() }],
    ['encoding an allow', allowing('\ud800')],
  ])('in %s is a denial, logged and recorded once', async (_, parts) => {
    const { ask, records, error } = setUp(parts);
    expect(await ask({ path: '/orders' })).toMatchObject({ code: 7, status: 403, reason: 'internal_error' });
    expect(records).toMatchObject([{ allowed: false, reason: 'internal_error' }]);
    expect(error).toHaveBeenCalledOnce();
  });

  it('in a header that a deny asks for is a denial', async () => {
    const conditions = [{ key: 'header.a', type: 'StringEqualCondition', options: { equals: 'b' } }];
    const { ask } = setUp({
      decide: (asked) => engineWith([policy(), policy({ effect: 'deny', conditions })]).decide(asked),
    });
    const brokenEntry = bytesOf(message(1, message(4, message(2, message(3, '\x0a\x09a')))));
    expect(await ask(Buffer.concat([encodeCheck({ principal: web }), brokenEntry]))).toMatchObject({ status: 403 });
  });
});

it('answers any bytes, and allows only what another decoder also reads as the allowed request', async () => {
  const { ask, error } = setUp();
  const good = encodeCheck({ principal: web, path: '/orders', address: '10.0.0.1', host: 'shop' });
  // Only the fields that decide here: damage to one that is skipped is no reason to deny.
  const { root } = protobuf.parse(`
    message Check { optional Attributes attributes = 1; }
    message Attributes { optional Peer source = 1; optional Request request = 4; }
    message Peer { optional string principal = 4; }
    message Request { optional Http http = 2; }
    message Http { optional string path = 4; }`);
  const changes = fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const damaged = changes.map((list) =>
    list.reduce((bytes, [at, byte]) => bytes.with(at, byte), Uint8Array.from(good)),
  );
  const property = fc.asyncProperty(fc.oneof(damaged, fc.uint8Array({ maxLength: 200 })), async (bytes) => {
    const { allowed, status } = await ask(Buffer.from(bytes));
    if (!allowed) return void expect([400, 403]).toContain(status);
    const { source, request } = root.lookupType('Check').decode(bytes).toJSON().attributes;
    expect([source.principal, request.http.path]).toEqual([web, '/orders']);
  });
  await fc.assert(property, { seed: 8, numRuns: scaled(5000) });
  expect(error).not.toHaveBeenCalled();
});
