import { describe, expect, test } from 'vitest';
import type { Stored } from '../../../src/policy/model.ts';
import { StoreError } from '../../../src/store/contract.ts';
import { policy, role } from '../../support/objects.ts';
import { instance, keto } from '../instance.ts';

const glob = `${keto}/glob`;
const allowAll = { id: 'p', effect: 'allow', subjects: ['**'], resources: ['**'], actions: ['**'] };
const inFile = (object: Stored, line = 3): Stored => ({
  ...object,
  source: { store: 'policies', name: 'a.yaml', line },
});

const writesToStaff: [string, object?][] = [
  [`PUT ${glob}/roles`, { id: 'staff' }],
  [`DELETE ${glob}/roles/staff`],
  [`PUT ${glob}/roles/staff/members`, { members: ['bob'] }],
  [`DELETE ${glob}/roles/staff/members/eve`],
];

describe('a write', () => {
  test.each(writesToStaff)('to a read-only object is a 409 that names the file: %s', async (route, body) => {
    const { call, engine } = await instance({ objects: [inFile(role({ id: 'staff', members: ['eve'] }))] });
    const message = 'the role "staff" is read-only, since it comes from a.yaml:3; edit that file';
    expect((await call(route, body)).body).toMatchObject({ code: 409, reason: 'read_only', message });
    expect(engine.revision).toBe(1);
  });

  test.each(writesToStaff)('beside a second object with its id is a 409 that names both: %s', async (route, body) => {
    const { call, apply } = await instance();
    await call(`PUT ${glob}/roles`, { id: 'staff', members: ['eve'] });
    apply({ put: [{ ...inFile(role({ id: 'staff', members: ['eve'] })), created: Infinity }] });
    expect((await call(route, body)).body).toMatchObject({
      code: 409,
      message: expect.stringContaining('memory staff and a.yaml:3'),
    });
    expect(await call(`GET ${glob}/roles/staff`)).toMatchObject({
      body: { members: ['eve'] },
      warnings: [expect.stringContaining('a.yaml:3 has this id too')],
    });
  });

  test('is free to use an id that another flavor has', async () => {
    const { call } = await instance({ objects: [inFile(policy({ id: 'p', flavor: 'regex' }))] });
    expect(await call(`PUT ${glob}/policies`, allowAll)).toMatchObject({ status: 200, warnings: [] });
  });

  test('that is invalid changes nothing', async () => {
    const { call, engine } = await instance();
    const moon = { k: { type: 'MoonPhaseCondition' } };
    for (const wrong of [
      { condition: {} },
      { subjects: ['[a'] },
      { effect: 'deny', conditions: moon },
      { conditions: { k: { type: 'CIDRCondition', options: { cidr: '10/8' } } } },
      { subjects: Array(10_001).fill('a') },
      { id: 'x'.repeat(8193) },
      { id: '\ud800' },
    ]) {
      expect((await call(`PUT ${glob}/policies`, { ...allowAll, ...wrong })).status).toBe(400);
    }
    expect(engine.revision).toBe(1);
  });

  test.each([
    ['{"effect":"allow","conditions":{"k":{"type":"T"}},"conditions":{}}', 'body:1:51: repeats the key "conditions"'],
    ['{"effect":"allow",}', 'has a comma before "}"'],
    [`{"effect":"allow","meta":${'['.repeat(64)}${']'.repeat(64)}}`, 'the limit is 64'],
    ['{"effect":"allow"} {}', 'the body is not JSON'],
  ])('that is not plain JSON is a 400: %#', async (sent, message) => {
    const { body } = await (await instance()).call(`PUT ${glob}/policies`, sent);
    expect(body).toMatchObject({ code: 400, message: expect.stringContaining(message) });
  });

  test('may have 8 MiB', async () => {
    const { call } = await instance();
    for (const route of [`PUT ${glob}/roles`, `PUT ${glob}/roles/a/members`]) {
      expect((await call(route, '{}'.padEnd(8 * 2 ** 20))).status).toBe(200);
      expect((await call(route, '{}'.padEnd(8 * 2 ** 20 + 1))).body.message).toContain('the limit is 8388608');
    }
  });

  test('has its warnings in headers that are few and plain', async () => {
    const { call } = await instance();
    const sent = { ...allowAll, '笔\n记': 1, subjects: Array(50).fill('<a>'.repeat(99)) };
    const { status, warnings } = await call(`PUT ${glob}/policies`, sent);
    expect(status).toBe(200);
    expect(warnings[0]).toBe(String.raw`299 - "[\"\\u{7b14}\\n\\u{8bb0}\"]: unknown field, dropped; remove it"`);
    expect(warnings[1]).toContain('use the regex flavor');
    expect(warnings.at(-1)).toBe('299 - "and 43 more"');
    expect(warnings.join().length).toBeLessThan(4000);
  });

  test.each(['a/b', 'a//b/', '100%', '%2F', 'a?b#c;d', '😀'.repeat(8192)])(
    'reaches any id and member: %#',
    async (id) => {
      const { call } = await instance();
      const path = `${glob}/roles/${encodeURIComponent(id)}`;
      expect((await call(`PUT ${path}/members`, { members: [id, 'b'] })).body).toMatchObject({
        id,
        members: [id, 'b'],
      });
      expect((await call(`DELETE ${path}/members/${encodeURIComponent(id)}`)).body.members).toEqual(['b']);
      expect((await call(`DELETE ${path}`, '', { 'content-type': 'application/json' })).status).toBe(204);
      expect((await call(`GET ${glob}/roles`)).body).toEqual([]);
    },
  );
});

test('concurrent member changes are all kept', async () => {
  const { call } = await instance();
  const names = Array.from({ length: 100 }, (_, n) => `user${n}`);
  await Promise.all(names.map((name) => call(`PUT ${glob}/roles/staff/members`, { members: [name] })));
  await Promise.all(names.slice(50).map((name) => call(`DELETE ${glob}/roles/staff/members/${name}`)));
  expect((await call(`GET ${glob}/roles/staff`)).body.members.sort()).toEqual(names.slice(0, 50).sort());
});

describe('a role without a flavor', () => {
  test.each(writesToStaff)('is edited in place: %s', async (route, body) => {
    const { call, store, engine } = await instance();
    const { spec } = role({ id: 'staff', members: ['eve'] });
    await store.write({ namespace: 'default', kind: 'AccessRole', flavor: undefined, id: 'staff' }, () => spec, {});
    const answer = await call(route, body);
    const left = engine.find('default', 'AccessRole', 'staff').map((one) => one.spec);
    expect(left).toEqual(answer.status === 204 ? [] : [{ ...spec, members: answer.body.members }]);
    expect(left).not.toEqual([spec]);
    expect(answer.warnings[0]).toContain('holds in every flavor');
  });

  test('is not made anew if it was deleted meanwhile', async () => {
    const { call } = await instance({ objects: [role({ id: 'staff' })] });
    expect((await call(`PUT ${glob}/roles/staff/members`, { members: ['eve'] })).status).toBe(409);
  });
});

test('a dry run is shown, and is replaced only by who says what becomes of it', async () => {
  const { call } = await instance();
  await call(`PUT ${glob}/policies`, { ...allowAll, dryRun: true });
  expect((await call(`GET ${glob}/policies/p`)).body.dryRun).toBe(true);
  expect((await call(`PUT ${glob}/policies`, allowAll)).body).toMatchObject({ code: 409, reason: 'dry_run' });
  expect((await call(`POST ${glob}/allowed`, {})).status).toBe(403);
  await call(`PUT ${glob}/policies`, { ...allowAll, dryRun: false });
  expect((await call(`POST ${glob}/allowed`, {})).status).toBe(200);
});

describe("a root object with a tenant's id", () => {
  const staff = `/namespaces/shop${glob}/roles/staff`;
  const as = (token: string) => ({ authorization: `Bearer ${token}` });
  const withRootRole = () =>
    instance({
      objects: [inFile(role({ id: 'staff', members: ['eve'] }))],
      store: {
        async authorize({ token, namespace }) {
          if (token !== 'admin' && namespace !== token) throw new StoreError('forbidden', 'no');
        },
      },
    });

  test('cannot be deleted from below, and is named by id alone to who may not read it', async () => {
    const { call } = await withRootRole();
    const message = 'the root namespace\'s role "staff" stays in force here; change it in the root namespace';
    expect((await call(`DELETE ${staff}`, '', as('shop'))).body).toMatchObject({ code: 409, message });
    expect((await call(`DELETE ${staff}`, '', as('admin'))).body.message).toContain('a.yaml:3');
  });

  test("does not lock the tenant out of its own, nor give away the root's members", async () => {
    const { call } = await withRootRole();
    const warned = { status: 200, warnings: [expect.stringContaining('stays in force here')] };
    expect(await call(`PUT ${staff}/members`, { members: ['eve', 'bob'] }, as('shop'))).toMatchObject(warned);
    expect((await call(`DELETE ${staff}/members/eve`, '', as('admin'))).status).toBe(409);
    expect(await call(`DELETE ${staff}/members/eve`, '', as('shop'))).toMatchObject(warned);
    expect(await call(`DELETE ${staff}`, '', as('shop'))).toMatchObject({ ...warned, status: 204 });
  });
});
