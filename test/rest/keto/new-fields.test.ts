import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writeKetoDocument } from '../../../src/policy/keto-document.ts';
import { parseManifest, writeManifest } from '../../../src/policy/manifest.ts';
import { anySpec } from '../../support/any-spec.ts';
import { scaled } from '../../support/depth.ts';
import { policy, role } from '../../support/objects.ts';
import { instance, keto } from '../instance.ts';

const plain = { id: 'p', effect: 'allow', subjects: ['maria'], resources: ['notes'], actions: ['read'] };
const asked = { subject: 'maria', resource: 'notes', action: 'read' };
const narrowing = {
  targets: { ports: [80] },
  when: 'true',
  notBefore: '2001-01-01T00:00:00Z',
  expiresAt: '2100-01-01T00:00:00Z',
};

it("takes random objects through Keto's routes and through a manifest, and loses nothing", async () => {
  const { call, engine } = await instance();
  for (const spec of fc.sample(anySpec, { seed: 16, numRuns: scaled(100) })) {
    const route = `${keto}/${spec.flavor}/${spec.kind === 'AccessRole' ? 'roles' : 'policies'}`;
    const { body } = await call(`PUT ${route}`, writeKetoDocument(spec));
    expect(engine.find('default', spec.kind, spec.id)[0]?.spec, body.message).toEqual(spec);
    expect((await call(`GET ${route}/${spec.id}`)).body).toEqual(body);
    expect(parseManifest(writeManifest({ name: 'a', spec }))).toEqual({ ok: true, value: { name: 'a', spec } });
  }
});

it.each(Object.entries(narrowing))(
  'refuses a PUT that would drop %s, and takes a null to remove it',
  async (field, value) => {
    const { call } = await instance();
    const put = (more: object) => call(`PUT ${keto}/exact/policies`, { ...plain, ...more });
    expect((await put({ [field]: value })).body[field]).toEqual(value);
    expect(await put({})).toMatchObject({ status: 409, body: { message: expect.stringContaining(field) } });
    expect(Object.keys((await put({ [field]: null })).body)).not.toContain(field);
  },
);

it.each(Object.keys(narrowing))('refuses a manifest whose %s is null, as an empty template leaves it', (field) => {
  const manifest = writeManifest({ name: 'a', spec: policy().spec });
  const parsed = parseManifest({ ...manifest, spec: { ...manifest.spec, [field]: null } });
  expect(parsed).toMatchObject({ ok: false, problems: [{ path: ['spec', field] }] });
});

it("keeps a role's end when members are added, and takes none with them", async () => {
  const { call } = await instance();
  const { expiresAt } = narrowing;
  await call(`PUT ${keto}/exact/roles`, { id: 'r', members: ['a'], expiresAt });
  expect((await call(`PUT ${keto}/exact/roles/r/members`, { members: ['b'] })).body).toMatchObject({ expiresAt });
  expect((await call(`PUT ${keto}/exact/roles/r/members`, { members: ['c'], expiresAt })).status).toBe(400);
});

it('refuses a public policy outside publicNamespaces, and warns of a deny that has expired', async () => {
  const { call } = await instance({ config: { publicNamespaces: ['shop'] } });
  const open = { ...plain, subjects: undefined, public: true };
  expect((await call(`PUT ${keto}/exact/policies`, open)).body.message).toContain('publicNamespaces');
  expect((await call(`PUT /namespaces/shop${keto}/exact/policies`, open)).status).toBe(200);
  const { warnings } = await call(`PUT ${keto}/exact/policies`, {
    ...plain,
    effect: 'deny',
    expiresAt: narrowing.notBefore,
  });
  expect(warnings).toContainEqual(expect.stringContaining('denies nothing'));
});

it('takes groups in a check, a batch, an explanation and what-can, and no time in a check', async () => {
  const { call } = await instance({ objects: [policy({ id: 'p', subjects: ['group:support'] })] });
  const groups = ['group:support'];
  expect((await call('POST /v1/check', { ...asked, groups })).body).toMatchObject({ allowed: true });
  expect((await call('POST /v1/check/batch', { checks: [asked, { ...asked, groups }] })).body.results).toMatchObject([
    { allowed: false },
    { allowed: true },
  ]);
  const explained = (await call('POST /v1/explain', { ...asked, groups })).body;
  expect([explained.groups, explained.policies[0].findings[0].message]).toEqual([
    groups,
    '"maria" has the group "group:support"',
  ]);
  expect((await call('GET /v1/permissions?subject=maria&group=a&group=group:support')).body.permissions).toMatchObject([
    { id: 'p', group: groups[0] },
  ]);
  for (const more of [{ at: narrowing.notBefore }, { groups: [1] }, { groups: Array(1001).fill('a') }]) {
    expect((await call('POST /v1/check', { ...asked, ...more })).status).toBe(400);
  }
});

it('lists subjects under a when or a target as conditional, and leaves out what has expired', async () => {
  const objects = [
    policy({ subjects: ['ann'], when: 'claims.admin' }),
    policy({ subjects: ['bob'], targets: { ports: [80] } }),
    policy({ subjects: ['cy', 'dee'] }),
    policy({ subjects: ['cy'], effect: 'deny', when: 'claims.tier != "gold"' }),
    policy({ subjects: ['eve'], expiresAt: narrowing.notBefore }),
    policy({ subjects: ['old'] }),
    role({ id: 'old', members: ['fay'], expiresAt: narrowing.notBefore }),
    policy({ id: 'open', subjects: [], public: true, resources: ['docs'] }),
  ];
  const { call } = await instance({ objects });
  const { body } = await call('GET /v1/subjects?resource=notes&action=read');
  const names = (group: string) => body[group].map(({ subject }: any) => subject);
  expect(['allowed', 'conditional', 'denied'].map(names)).toEqual([['dee', 'old'], ['ann', 'bob', 'cy'], ['fay']]);
  expect((await call('GET /v1/subjects?resource=docs&action=read')).body.patterns).toMatchObject([
    { id: 'open', public: true },
  ]);
});

it('explains targets, a time and a when, and shows no credential', async () => {
  const when = 'int(request.headers["x-api-key"]) == int(request.query.key[0])';
  const { call } = await instance({ objects: [policy({ ...narrowing, when })] });
  const request = { path: '/?key=a', principal: 'maria', headers: { 'x-api-key': 'SECRET' }, destinationPort: 81 };
  const { body } = await call('POST /v1/explain', { request, at: narrowing.expiresAt });
  expect(body.nearMisses[0].findings.slice(3).map(({ part, message }: any) => [part, message])).toEqual([
    ['target', '"destinationPort" is "81", so ports [80] fails'],
    ['when', expect.stringContaining(`${when} cannot be judged`)],
    ['policy', `expired at ${narrowing.expiresAt}`],
  ]);
  expect(JSON.stringify(body)).not.toContain('SECRET');
});

it('explains why a request without an identity missed a public policy', async () => {
  const { call } = await instance({
    objects: [policy(), policy({ id: 'open', subjects: [], public: true, resources: ['/healthz'] })],
  });
  const { body } = await call('POST /v1/explain', { request: { path: '/health' } });
  expect(body).toMatchObject({ reason: 'no_identity', nearMisses: [{ id: 'open', failed: ['resource'] }] });
});

it.each([
  [{ groups: ['group:sales'] }, 'it does not have the group "group:support"'],
  [{ groups: ['group:Support'] }, 'only in letter case'],
  [{ claims: { groups: ['support'] } }, 'its token gave no groups'],
])('puts first the policy that lacks only a group, given %j', async (given, help) => {
  const objects = [
    policy({ subjects: ['maria'], resources: ['plans'] }),
    policy({ id: 'p', subjects: ['group:support'], resources: ['notes'] }),
  ];
  const { body } = await (await instance({ objects })).call('POST /v1/explain', { ...asked, ...given });
  expect(body.nearMisses[0]).toMatchObject({ id: 'p', findings: { 0: { help: expect.stringContaining(help) } } });
});
