import { hash } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { instance } from '../../rest/instance.ts';
import { replayerWith } from '../../rollout/logs.ts';
import { issuerName, keySetOf, signingKey, startIssuer } from '../../support/issuer.ts';
import { policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { logLineOf } from './log-line.ts';

const apiKey = 'a-key-that-only-this-test-knows';
const key = await signingKey('a');
const token = await key.sign({ groups: ['staff'], level: 2 });
const objects = [
  policy({ resources: ['anything'] }),
  policy({ subjects: ['user:maria', 'key:acme'], resources: ['subject'] }),
  policy({ subjects: ['group:staff'], resources: ['group'] }),
  policy({ resources: ['claim'], when: 'claims.level == 2' }),
];
const asked = { resource: 'anything', action: 'read' };

let gate: Awaited<ReturnType<typeof instance>>;
let downIssuer: Awaited<ReturnType<typeof startIssuer>>;

beforeAll(async () => {
  const keys = [{ name: 'acme', sha256: hash('sha256', apiKey), groups: ['staff'] }];
  const folder = scratchFolder({ 'jwks.json': keySetOf(key), 'keys.json': { keys } });
  downIssuer = await startIssuer();
  downIssuer.fault = (_, response) => response.writeHead(500).end();
  const jwt = { issuer: issuerName, audiences: ['shop'], groups: [{ claim: 'groups', prefix: 'group:' }] };
  const identity = [
    { jwt: { ...jwt, jwks: join(folder, 'jwks.json'), namespaces: ['default'], tokenFrom: [{ cookie: 'id' }] } },
    { jwt: { ...downIssuer.source, namespaces: ['down'], ignoreForeignTokens: true } },
    { apiKey: { file: join(folder, 'keys.json'), namespaces: ['default'] } },
    { anonymous: 'guest' },
  ];
  gate = await instance({ objects, config: { mapping: { identity } } });
  await gate.mapper.start();
});

afterAll(async () => {
  gate.mapper.stop();
  await downIssuer.stop();
});

/** The same question on each route that takes a caller. */
function askEach(caller: object, { resource, action } = asked, prefix = '') {
  return Promise.all([
    gate.call(`POST ${prefix}/v1/check`, { ...caller, resource, action }),
    gate.call(`POST ${prefix}/v1/explain`, { ...caller, resource, action }),
    gate.call(`POST ${prefix}/v1/check/batch`, { checks: [{ ...caller, resource, action }] }),
    gate.call(`POST ${prefix}/v1/filter`, { ...caller, resources: [resource], action }),
  ]);
}

it.each<[string, object, string[]]>([
  ['a token', { token }, ['subject', 'group', 'claim']],
  ['a token beside nulls', { token, subject: null, apiKey: null }, ['subject', 'group', 'claim']],
  ['an API key', { apiKey }, ['subject', 'group']],
  ['claims beside a subject', { subject: 'eve', claims: { level: 2 } }, ['claim']],
  ['a subject beside a null token', { subject: 'user:maria', token: null }, ['subject']],
])('%s gives what policies match', async (_, caller, kept) => {
  for (const resource of ['subject', 'group', 'claim']) {
    const allowed = kept.includes(resource);
    const answer = { allowed, reason: allowed ? 'allowed' : 'no_match' };
    expect((await askEach(caller, { resource, action: 'read' })).map(({ body }) => body)).toMatchObject([
      answer,
      answer,
      { results: [answer] },
      { allowed: allowed ? [resource] : [] },
    ]);
  }
});

it.each<[string, object, string?]>([
  ['a forged token', { token: await (await signingKey('a')).sign() }],
  ['an expired token', { token: await key.sign({ exp: 1 }) }],
  ['a token for another audience', { token: await key.sign({ aud: 'blog' }) }],
  ['junk', { token: 'junk' }],
  ['an empty token', { token: '' }],
  ['a null token', { token: null }],
  ['a wrong key', { apiKey: 'wrong' }],
  ['a key as a token', { token: apiKey }],
  ['a token as a key', { apiKey: token }],
  ['a token where no source takes any', { token }, '/namespaces/blog'],
  ['a key where no source takes any', { apiKey }, '/namespaces/blog'],
  ['a token that its source ignores', { token: 'junk' }, '/namespaces/down'],
])('%s is bad, and never anonymous', async (_, caller, prefix) => {
  const denied = { allowed: false, reason: 'bad_token' };
  expect(await askEach(caller, asked, prefix)).toMatchObject(
    [denied, denied, { results: [denied] }, { allowed: [], reason: 'bad_token' }].map((body) => ({
      status: 200,
      body,
    })),
  );
});

it("is a 503 while the issuer's keys are unavailable", async () => {
  for (const answer of await askEach({ token }, asked, '/namespaces/down'))
    expect(answer).toMatchObject({ status: 503, body: { reason: 'not_ready' } });
});

it.each<[object, string]>([
  [{ token, subject: '' }, 'subject: cannot be sent beside token'],
  [{ token, groups: [] }, 'groups: cannot be sent beside token'],
  [{ apiKey, claims: {} }, 'claims: cannot be sent beside apiKey'],
  [{ token, apiKey }, 'apiKey: cannot be sent beside token'],
  [{ token: 7 }, 'token: expected a string'],
  ...[{ token }, { apiKey }, { subject: 'a', claims: {} }].map((caller): [object, string] => [
    { ...caller, context: { 'claim.level': 2 } },
    'must not start with "claim."',
  ]),
])('refuses bad input %#', async (caller, cause) => {
  for (const { status, body } of await askEach(caller))
    expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
});

it('still takes a context key "claim.…" without claims, and no claims without a subject', async () => {
  expect((await gate.call('POST /v1/check', { ...asked, context: { 'claim.a': 1 } })).body.allowed).toBe(true);
  expect((await gate.call('POST /v1/check', { ...asked, claims: {} })).status).toBe(400);
});

it('keeps the answers of a batch with their checks', async () => {
  const checks = [{ token: 'junk' }, { token }, { subject: 'eve' }, { apiKey: token }, { token }];
  const { body } = await gate.call('POST /v1/check/batch', {
    checks: checks.map((caller) => ({ ...caller, resource: 'subject' })),
  });
  expect(body.results.map(({ reason }: any) => reason)).toEqual([
    'bad_token',
    'allowed',
    'no_match',
    'bad_token',
    'allowed',
  ]);
});

it("gives the id of the log's line, which holds no secret and tells replay of the claims", async () => {
  for (const caller of [{ token: `${token}x` }, { apiKey }, { token }]) {
    const { body } = await gate.call('POST /v1/check', { ...caller, resource: 'claim' });
    const line = logLineOf(gate.decisions.at(-1)!);
    expect(JSON.parse(line)).toMatchObject(body);
    for (const secret of [token.slice(-20), apiKey]) expect(line).not.toContain(secret);
  }
  const replayed = replayerWith(objects)(logLineOf(gate.decisions.at(-1)!));
  expect(replayed).toMatchObject({ reason: 'undetermined', missing: 'claims' });
});

it("leaves Keto's routes as they were", async () => {
  const keto = (body: object) => gate.call('POST /engines/acp/ory/glob/allowed', { ...asked, ...body });
  expect((await keto({ subject: 'a' })).body).toEqual({ allowed: true });
  for (const more of [{ token }, { apiKey }, { subject: 'a', claims: {} }]) expect((await keto(more)).status).toBe(400);
});
