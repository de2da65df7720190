import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { StoreError, type AccessRequest } from '../../../src/store/contract.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { instance, keto } from '../instance.ts';

const glob = `${keto}/glob`;
const roles = `GET ${glob}/roles`;
const as = (token: string) => ({ authorization: `Bearer ${token}` });
const serving = (serve: object) => instance({ config: { serve } });

test('every route in the API document but the open ones is closed to a caller without a token', async () => {
  const { call } = await serving({ admin: { auth: 'token', token: 'secret' } });
  const open = [];
  for (const [path, operations] of Object.entries<object>((await call('GET /openapi.json')).body.paths)) {
    for (const [method, { security }] of Object.entries(operations)) {
      for (const prefix of ['', '/namespaces/shop']) {
        const { status } = await call(`${method.toUpperCase()} ${prefix}${path.replace(/{\w+}/g, 'glob')}`, {});
        expect(status === 401, `${method} ${path}`).toBe(security !== undefined);
      }
      if (!security && !/^\/(v1\/(check|filter)|access\/|\.well-known\/)/.test(path)) open.push(path);
    }
  }
  expect(open.sort()).toEqual([`${keto}/{flavor}/allowed`, '/health/alive', '/health/ready', '/metrics', '/version']);
  expect((await call(`HEAD ${glob}/roles/a`)).status).toBe(401);
});

describe('with no choice made', () => {
  test.each([
    [{ host: 'localhost:4466' }, 200],
    [{ host: '127.0.0.2' }, 200],
    [{ host: '[::1]:4466' }, 200],
    [{ host: 'localhost:4466', origin: 'http://localhost:4466' }, 200],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }, 200],
    [{ host: 'evil.example:4466' }, 403],
    [{ host: '127.0.0.1.evil.example' }, 403],
    [{ host: 'localhost.evil.example' }, 403],
    [{ host: 'localhost:4466', origin: 'http://localhost:3000' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'script' }, 403],
  ])('loopback is open to programs but not to web pages: %j', async (headers, status) => {
    const { call } = await serving({ cors: { enabled: true } });
    expect((await call(roles, undefined, headers)).status).toBe(status);
    expect((await call(`PUT ${glob}/roles`, {}, headers)).status).toBe(status);
  });

  test('a page whose origin is named may call', async () => {
    const { call } = await serving({ cors: { enabled: true, allowed_origins: ['https://*.example.com', 'http://*'] } });
    expect((await call(roles, undefined, { origin: 'https://admin.example.com' })).status).toBe(200);
    expect((await call(roles, undefined, { origin: 'http://evil.example' })).status).toBe(403);
  });

  test('policies are closed beyond loopback, with a message that says how to open them', async () => {
    const { call, logs } = await serving({ host: '0.0.0.0' });
    const how = expect.stringContaining('set serve.admin.auth');
    expect((await call(roles)).body).toMatchObject({ code: 403, message: how });
    expect((await call(`POST ${glob}/allowed`, {}, { host: 'keto' })).body).toEqual({ allowed: false });
    expect(logs).toMatchObject([{ msg: how }]);
  });

  test('a token that is set is asked for', async () => {
    expect((await (await serving({ admin: { token: 'secret' } })).call(roles)).status).toBe(401);
  });
});

test('none, when chosen, lets anyone in', async () => {
  const { call } = await serving({ host: '0.0.0.0', admin: { auth: 'none' } });
  expect((await call(roles, undefined, { host: 'keto:4466' })).status).toBe(200);
});

describe('token', () => {
  test('lets in the token alone, and never hands it to the store', async () => {
    const authorize = vi.fn();
    const config = { serve: { admin: { auth: 'token', token: 'secret' } } };
    const { call, store } = await instance({ config, store: { authorize } });
    const write = vi.spyOn(store, 'write');
    for (const authorization of ['', 'Bearer ', 'Bearer secre', 'Bearer secrets', 'Basic secret', 'secret']) {
      const refused = { status: 401, headers: { 'www-authenticate': 'Bearer' } };
      expect(await call(`PUT ${glob}/roles`, {}, { authorization })).toMatchObject(refused);
    }
    expect((await call(`PUT ${glob}/roles`, {}, { authorization: 'bearer secret' })).status).toBe(200);
    expect(write.mock.calls.map(([, , caller]) => caller)).toEqual([{}]);
    expect(authorize).not.toHaveBeenCalled();
  });

  test('follows its file, and lets nobody in while that is empty or gone', async () => {
    const tokenFile = join(scratchFolder({ token: 'first\n' }), 'token');
    const { call } = await serving({ admin: { auth: 'token', tokenFile } });
    const statuses = () =>
      Promise.all(['first', 'second', '', '\u00a0'].map(async (token) => (await call(roles, '', as(token))).status));
    expect(await statuses()).toEqual([200, 401, 401, 401]);
    writeFileSync(tokenFile, 'second');
    expect(await statuses()).toEqual([401, 200, 401, 401]);
    writeFileSync(tokenFile, '\n');
    expect(await statuses()).toEqual([401, 401, 401, 401]);
    rmSync(tokenFile);
    expect(await statuses()).toEqual([503, 503, 401, 401]);
  });

  test('beyond loopback without TLS gets a warning', async () => {
    const admin = { auth: 'token', token: 'secret' };
    expect((await serving({ host: '::', admin })).logs).toMatchObject([
      { msg: expect.stringContaining('without TLS') },
    ]);
    expect((await serving({ admin })).logs).toEqual([]);
  });
});

test.each([
  [{ auth: 'kubernetes' }, 'needs the kubernetes store'],
  [{ auth: 'token' }, 'set either token or tokenFile'],
  [{ auth: 'token', token: 'a', tokenFile: 'b' }, 'set either token or tokenFile'],
  [{ auth: 'token', tokenFile: 'no-such-file' }, 'serve.admin.tokenFile: cannot be read'],
])('a mode that cannot work stops start-up: %j', async (admin, message) => {
  await expect(serving({ admin })).rejects.toThrow(message);
});

describe('kubernetes, the default with a store that has users', () => {
  /** Each token is the one right that it has. */
  const authorize = async ({ token, verb, kind, namespace }: AccessRequest) => {
    if (token !== `${verb}:${kind}:${namespace}`) throw new StoreError('forbidden', 'no');
  };

  test.each([
    ['GET policies', 'list:AccessPolicy'],
    ['GET roles/staff', 'get:AccessRole'],
    ['PUT roles/new/members', 'create:AccessRole'],
    ['PUT roles/staff/members', 'update:AccessRole'],
    ['DELETE roles/staff/members/a', 'update:AccessRole'],
    ['DELETE policies/a', 'delete:AccessPolicy'],
  ])('%s takes %s in that namespace, and no other right', async (route, right) => {
    const { call, store } = await instance({ store: { authorize } });
    const base = `/namespaces/shop${glob}/`;
    await call(`PUT ${base}roles`, { id: 'staff' }, as('create:AccessRole:shop'));
    const write = vi.spyOn(store, 'write');
    const letIn = [];
    for (const verb of ['get', 'list', 'update', 'create', 'delete']) {
      for (const rest of ['AccessPolicy:shop', 'AccessRole:shop', 'AccessPolicy:default', 'AccessRole:default']) {
        const { status } = await call(route.replace(' ', ` ${base}`), {}, as(`${verb}:${rest}`));
        if (status !== 403) letIn.push(`${verb}:${rest}`);
      }
    }
    expect(letIn).toEqual([`${right}:shop`]);
    expect(write.mock.calls.map(([, , caller]) => caller)).toEqual(
      route.startsWith('GET') ? [] : [{ token: letIn[0] }],
    );
  });

  test('a review that cannot be made lets nobody in', async () => {
    const { call } = await instance({
      store: { authorize: () => Promise.reject(new StoreError('unavailable', 'away')) },
    });
    expect((await call(`PUT ${glob}/roles`, {}, as('any'))).status).toBe(503);
  });
});
