import { expect, test } from 'vitest';
import { instance, keto } from '../instance.ts';

const ban = { id: 'ban', effect: 'deny', subjects: ['temps'], resources: ['/a'], actions: ['POST'] };
const conditions = { Method: { type: 'StringEqualCondition', options: { equals: 'POST' } } };

test.each<[string, object, string]>([
  ['path/policies', { ...ban, subjects: ['eve '] }, 'ends with white space'],
  ['path/policies', { ...ban, subjects: ['eve'], conditions }, 'did you mean'],
  ['path/policies', { ...ban, subjects: ['eve'], actions: ['GET'] }, 'denies GET but not HEAD'],
  ['path/policies', { ...ban, subjects: ['interns'] }, 'is no role, but'],
  ['path/policies', { ...ban, subjects: ['user:*'] }, 'stops at'],
  ['path/policies', { ...ban, subjects: ['eve'], actions: ['/shop.v1.Stock/Delete'] }, 'is a gRPC name'],
  ['path/policies', ban, 'is a role of the exact flavor only'],
  ['exact/roles', { id: 'staff', members: ['temps'] }, 'roles do not nest'],
])('PUT %s with %j warns', async (collection, body, warning) => {
  const { call } = await instance();
  await call(`PUT ${keto}/exact/roles`, { id: 'temps', members: ['eve'] });
  await call(`PUT ${keto}/path/roles`, { id: 'prod-interns', members: ['eve'] });
  await call(`PUT ${keto}/path/policies`, { ...ban, id: 'open', effect: 'allow', subjects: ['**'], actions: ['**'] });
  expect(await call(`PUT ${keto}/${collection}`, body)).toMatchObject({
    status: 200,
    warnings: [expect.stringContaining(warning)],
  });
});

test('explain names the key that a condition probably meant', async () => {
  const { call } = await instance();
  await call(`PUT ${keto}/path/policies`, { ...ban, effect: 'allow', conditions });
  const { body } = await call('POST /v1/explain', { request: { method: 'POST', path: '/a', principal: 'temps' } });
  expect(JSON.stringify(body)).toContain(JSON.stringify('did you mean "method"?'));
});
