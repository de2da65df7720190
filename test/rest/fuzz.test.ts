import fc from 'fast-check';
import { expect, test } from 'vitest';
import { conditionTypes } from '../../src/policy/conditions.ts';
import { scaled } from '../support/depth.ts';
import { manifestOf, policy } from '../support/objects.ts';
import { instance, keto } from './instance.ts';

const runs = { seed: 4466, numRuns: scaled(1500) };
const oneOf = fc.constantFrom;
const anyText = fc.string({
  unit: fc.oneof(oneOf(...'ab:/*{}[]<>\\(%"\n\0\ud800'), fc.string({ unit: 'binary', maxLength: 1 })),
});
const anyValue = fc.oneof(anyText, fc.array(anyText), fc.jsonValue({ maxDepth: 3 }));

/** JSON text that starts from good fields, and may have others, repeated keys, and bytes changed or cut off. */
function damaged(good: fc.Arbitrary<object>, names: string[]) {
  const key = fc.oneof(oneOf(...names, '__proto__', 'constructor'), fc.mixedCase(oneOf(...names)), anyText);
  const json = fc
    .tuple(good, fc.array(fc.tuple(key, anyValue), { maxLength: 2 }))
    .map(([fields, more]) => [...Object.entries(fields), ...more])
    .map((entries) => Buffer.from(`{${entries.map((entry) => entry.map((part) => JSON.stringify(part)).join(':'))}}`));
  const changed = fc
    .tuple(json, fc.nat(), fc.nat(255))
    .map(([bytes, at, byte]) => Buffer.from(bytes).fill(byte, at % bytes.length, (at % bytes.length) + 1));
  const cut = fc.tuple(json, fc.nat()).map(([bytes, at]) => bytes.subarray(0, at % bytes.length));
  return fc.oneof({ arbitrary: json, weight: 4 }, changed, cut);
}

test('a check is allowed only if it is sound and names the one subject who may', async () => {
  const { call } = await instance({ objects: [policy({ subjects: ['maria'] })] });
  const names = ['subject', 'resource', 'action', 'context'];
  const seen = new Set<number>();
  const property = fc.asyncProperty(damaged(fc.record({ subject: oneOf('maria', 'eve') }), names), async (sent) => {
    const { status, body } = await call(`POST ${keto}/glob/allowed`, sent);
    seen.add(status);
    expect(body.allowed === true).toBe(status === 200);
    if (status !== 200) return;
    const fields = Object.entries(JSON.parse(sent.toString())).map(([key, value]) => [key.toLowerCase(), value]);
    expect(fields.filter(([key]) => key === 'subject')).toEqual([['subject', 'maria']]);
    expect(names).toEqual(expect.arrayContaining(fields.map(([key]) => key)));
  });
  await fc.assert(property, runs);
  expect(seen).toEqual(new Set([200, 400, 403]));
});

const user = (id: string) => ({ type: 'user', id });
const evaluation = { action: { name: 'read' }, resource: { type: 'route', id: '/a' } };
const draft = manifestOf(policy({ id: 'draft', subjects: ['nobody'] }));

test.each<[string, (id: string) => object]>([
  ['/v1/check', (id) => ({ subject: `user:${id}` })],
  ['/v1/check/batch', (id) => ({ checks: [{ subject: `user:${id}` }] })],
  ['/v1/filter', (id) => ({ subject: `user:${id}`, action: 'read', resources: ['/a/%62'] })],
  ['/v1/filter', (id) => ({ subject: `user:${id}`, action: 'tools/call', resources: ['/a/%62'], mcp: true })],
  ['/v1/explain', (id) => ({ subject: `user:${id}`, drafts: [draft] })],
  ['/access/v1/evaluation', (id) => ({ ...evaluation, subject: user(id) })],
  ['/access/v1/evaluations', (id) => ({ ...evaluation, evaluations: [{ subject: user(id) }] })],
])('%s answers or names a cause, and allows only the one subject who may: case %#', async (path, bodyFor) => {
  const { call } = await instance({ objects: [policy({ subjects: ['user:maria'] })] });
  const names =
    'subject groups claims token apiKey resource resources action context mcp drafts checks evaluations options';
  const seen = new Set<string>();
  const sentBodies = damaged(oneOf('maria', 'eve').map(bodyFor), names.split(' '));
  const property = fc.asyncProperty(sentBodies, async (sent) => {
    const { status, body } = await call(`POST ${path}`, sent, { 'content-type': 'application/json' });
    const allows = /"(allowed|decision)":(true|\[")/.test(JSON.stringify(body));
    seen.add(`${status} ${allows}`);
    if (status !== 200) expect([status, body.message]).toEqual([400, expect.stringMatching(/\w/)]);
    if (allows) expect(sent.toString()).toMatch(/"(user:)?maria"/);
  });
  await fc.assert(property, { ...runs, numRuns: scaled(700) });
  expect(seen).toEqual(new Set(['200 true', '200 false', '400 false']));
});

test('a write is either refused and changes nothing, or reads back as it was answered', async () => {
  const { call, engine } = await instance();
  const options = fc.dictionary(oneOf('cidr', 'equals', 'matches', 'value', 'delimiter'), anyValue, { maxKeys: 1 });
  const conditions = fc.dictionary(anyText, fc.record({ type: oneOf('Other', ...conditionTypes.keys()), options }), {
    maxKeys: 1,
  });
  const list = fc.array(anyText, { maxLength: 2 });
  const good = fc.record({ id: anyText, effect: oneOf('allow', 'deny'), subjects: list, resources: list, conditions });
  const sent = damaged(good, ['id', 'effect', 'actions', 'conditions', 'members', 'dryRun']);
  const path = fc.tuple(oneOf('exact', 'glob', 'regex', 'path'), oneOf('policies', 'roles'));
  const seen = new Set<number>();
  const property = fc.asyncProperty(path, sent, async ([flavor, plural], bytes) => {
    const { revision } = engine;
    const { status, body } = await call(`PUT ${keto}/${flavor}/${plural}`, bytes);
    seen.add(status);
    expect(engine.revision).toBe(status === 200 ? revision + 1 : revision);
    if (status !== 200) return;
    expect((await call(`GET ${keto}/${flavor}/${plural}?id=${encodeURIComponent(body.id)}`)).body).toEqual([body]);
  });
  await fc.assert(property, runs);
  expect(seen).toEqual(new Set([200, 400]));
  expect(engine.counts.AccessPolicy.invalid).toBe(0);
});

test('no URL is a 500, and none reaches policies without the token', async () => {
  const { call } = await instance({ config: { serve: { admin: { token: 'secret' } } } });
  const odd = oneOf('', '%', '%2F', '%00', '%ff', '%25', '..', ';', '*', '__proto__', 'allowed', 'members', 'a');
  const parts = [
    oneOf('', '/', '/namespaces/a', '/namespaces/%2F'),
    oneOf(`${keto}/`),
    oneOf('glob/', '%67lob//', 'x/'),
  ];
  const tail = fc.array(odd, { maxLength: 3 }).map((segments) => segments.map((one) => `/${one}`).join(''));
  const query = fc
    .array(fc.tuple(oneOf('id', 'limit', 'offset', 'member', '__proto__', '%'), odd))
    .map((pairs) => `?${pairs.map((pair) => pair.join('=')).join('&')}`);
  const url = fc.tuple(...parts, oneOf('policies', 'roles'), tail, query).map((all) => all.join(''));
  const property = fc.asyncProperty(oneOf('GET', 'PUT', 'DELETE'), url, async (method, path) => {
    expect([400, 401, 404, 405]).toContain((await call(`${method} ${path}`, {})).status);
    expect((await call(`${method} ${path}`, {}, { authorization: 'Bearer secret' })).status).toBeLessThan(500);
  });
  await fc.assert(property, runs);
});
