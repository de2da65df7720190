import { expect, test } from 'vitest';
import { extensionFields } from '../../src/policy/keto-document.ts';
import { instance, keto } from './instance.ts';

test("the API document has Keto's operations, and no reference that leads nowhere", async () => {
  const { body } = await (await instance()).call('GET /namespaces/shop/openapi.json');
  const operations = Object.entries<object>(body.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(
      ([method, { operationId }]) => `${method} ${path.replace(`${keto}/{flavor}`, '')} ${operationId}`,
    ),
  );
  expect(body.info.version).toBe('1.2.3');
  expect(operations.filter((one) => one.includes('Ory')).sort()).toEqual([
    'delete /policies/{id} deleteOryAccessControlPolicy',
    'delete /roles/{id} deleteOryAccessControlPolicyRole',
    'delete /roles/{id}/members/{member} removeOryAccessControlPolicyRoleMembers',
    'get /policies listOryAccessControlPolicies',
    'get /policies/{id} getOryAccessControlPolicy',
    'get /roles listOryAccessControlPolicyRoles',
    'get /roles/{id} getOryAccessControlPolicyRole',
    'post /allowed doOryAccessControlPoliciesAllow',
    'put /policies upsertOryAccessControlPolicy',
    'put /roles upsertOryAccessControlPolicyRole',
    'put /roles/{id}/members addOryAccessControlPolicyRoleMembers',
  ]);
  const references = [...JSON.stringify(body).matchAll(/"\$ref":"([^"]*)"/g)].map(([, to]) => to);
  const targets = Object.keys(body.components.schemas).map((name) => `#/components/schemas/${name}`);
  expect(new Set(references)).toEqual(new Set(targets));
});

test("the document's examples work, and its objects have the fields that are served", async () => {
  const { call } = await instance();
  const { Policy, Role, Check } = (await call('GET /openapi.json')).body.components.schemas;
  const policy = await call(`PUT ${keto}/exact/policies`, Policy.example);
  const role = await call(`PUT ${keto}/exact/roles`, Role.example);
  expect([...Object.keys(policy.body), ...extensionFields.AccessPolicy]).toEqual(Object.keys(Policy.properties));
  expect([...Object.keys(role.body), ...extensionFields.AccessRole]).toEqual(Object.keys(Role.properties));
  expect((await call(`POST ${keto}/exact/allowed`, Check.example)).body).toEqual({ allowed: true });
});

test('the examples of /v1 and AuthZEN work, and each field of their answers is described', async () => {
  const { call } = await instance();
  const { paths, components } = (await call('GET /openapi.json')).body;
  await call(`PUT ${keto}/exact/policies`, components.schemas.Policy.example);
  const answers = {
    '/v1/check': { allowed: true },
    '/v1/check/batch': { results: [{ allowed: true }, { allowed: false }] },
    '/v1/filter': { allowed: ['blog_posts:1'] },
    '/v1/explain': { allowed: true, drafts: [{ errors: [], warnings: [] }] },
    '/access/v1/evaluation': { decision: false },
    '/access/v1/evaluations': { evaluations: [{ decision: false }, { decision: false }] },
  };
  const ask = async (path: string, answer: object) => {
    const { requestBody, responses } = paths[path].post;
    const { schema, example = schema.example } = requestBody.content['application/json'];
    const { body } = await call(`POST ${path}`, example, { 'content-type': 'application/json' });
    expect(body, path).toMatchObject(answer);
    const described = Object.keys(responses[200].content['application/json'].schema.properties);
    expect(described).toEqual(expect.arrayContaining(Object.keys(body)));
  };
  for (const [path, answer] of Object.entries(answers)) await ask(path, answer);
  await call(`PUT ${keto}/exact/policies`, { ...components.schemas.Policy.example, subjects: ['user:alice'] });
  await ask('/access/v1/evaluation', { decision: true });
  await ask('/access/v1/evaluations', { evaluations: [{ decision: true }, { decision: false }] });
  expect(paths).toHaveProperty(['/.well-known/authzen-configuration', 'get']);
});

test.each(['/docs', '/docs/', '/namespaces/shop/docs?next=/'])('the page at %s links to local files', async (path) => {
  const { call } = await instance();
  const page = await call(`GET ${path}`);
  const base = new URL(/<base href="(.*?)">/.exec(page.body)?.[1] ?? '', `http://localhost${path}`);
  const links = [...page.body.matchAll(/="([^"]*\.(?:js|css))"/g)].map(([, link]) => new URL(link, base));
  expect(links).toHaveLength(3);
  for (const { host, pathname } of links)
    expect([host, (await call(`GET ${pathname}`)).status]).toEqual(['localhost', 200]);
  expect(page.headers['content-security-policy']).toContain("default-src 'self'");
});

test('the home page leads to the playground and the docs', async () => {
  const { call } = await instance();
  const links = [...(await call('GET /')).body.matchAll(/<a href="([^"]*)"/g)].map(([, link]) => link);
  expect(links).toEqual(['playground', 'docs', 'openapi.json']);
  for (const link of links) expect((await call(`GET /${link}`)).status).toBe(200);
});
