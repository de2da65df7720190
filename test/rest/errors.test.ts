import { expect, test } from 'vitest';
import { StoreError } from '../../src/store/contract.ts';
import { instance, keto } from './instance.ts';

test("an error has the fields of Keto's API document, and on Keto's routes again under error", async () => {
  const { call } = await instance();
  const message = 'there is no policy "x" in the glob flavor';
  const fields = { code: 404, status: 'Not Found', message, request: 'r-1' };
  const { body } = await call(`GET ${keto}/glob/policies/x`, undefined, { 'x-request-id': 'r-1' });
  expect(body).toEqual({ ...fields, error: fields });
  for (const path of ['/v1/nothing', '/namespaces/shop/v1/nothing']) {
    expect(Object.keys((await call(`GET ${path}`)).body)).toEqual(['code', 'status', 'message']);
  }
});

test('details name each field at fault', async () => {
  const { call } = await instance();
  const { body } = await call(`PUT ${keto}/glob/policies`, { effect: 'deny', subjects: ['[a'], actions: ['b', '{'] });
  expect(body.message).toMatch(/^subjects\[0\]: .* \(and 1 more\)$/);
  expect(body.details).toMatchObject([{ field: 'subjects[0]' }, { field: 'actions[1]' }]);
});

test('a wrong method is a 405 that says which are right', async () => {
  const { call } = await instance();
  expect(await call(`PATCH /namespaces/a${keto}/glob/roles/x?a=b`, 'junk')).toMatchObject({
    status: 405,
    headers: { allow: 'GET, DELETE' },
  });
  expect(await call(`OPTIONS ${keto}/glob/roles`)).toMatchObject({ status: 200, headers: { allow: 'GET, PUT' } });
});

test('a path that cannot be decoded is a 400', async () => {
  const { call } = await instance();
  expect((await call(`GET ${keto}/glob/roles/100%`)).body).toMatchObject({ code: 400, error: { code: 400 } });
});

test.each([
  ['unavailable', 503],
  ['conflict', 409],
  ['invalid', 400],
  ['unauthenticated', 401],
  ['forbidden', 403],
] as const)("a store's %s is a %i with its message", async (code, status) => {
  const { call } = await instance({ store: { write: () => Promise.reject(new StoreError(code, 'the cause')) } });
  expect(await call(`PUT ${keto}/glob/roles`, {})).toMatchObject({ status, body: { message: 'the cause' } });
});
