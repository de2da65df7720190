import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { join } from 'node:path';
import { ketogate, startServer, type Server } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { freePort } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { shop, unruly, web } from './shop.ts';

const cwd = scratchFolder({
  'shop.yaml': shop,
  'broken.yaml': shop.replace('effect: deny', 'effect: Deny'),
  'invalid.json': manifestOf(policy({ resources: ['[x'] })),
  'blog.json': manifestOf(policy({ namespace: 'blog' })),
  'unruly.json': manifestOf(
    policy({
      id: unruly,
      description: unruly,
      flavor: 'exact',
      subjects: [unruly],
      resources: [unruly],
      actions: ['a'],
    }),
  ),
  'empty/README.md': '',
  'mapping.yaml': `mapping:
  routes:
    - { path: /healthz, public: true }
    - { path: /posts/*, resource: "posts:{1}", actions: { PUT: edit } }`,
  token: 'open-sesame\n',
});
const check = (args: string | string[], env?: NodeJS.ProcessEnv) =>
  ketogate(['check', ...(typeof args === 'string' ? args.split(' ') : args)], { cwd, env });
const order = `--path /orders/42 --principal ${web} --address 10.1.2.3`;

describe('from files', () => {
  it.each([
    ['maria posts:1 edit --context mfa:=true', 0, 'allowed\n'],
    ['maria posts:1 edit --context mfa=true', 1, 'denied\n'],
    [`${web} /orders/1 GET --context remoteIPAddress=10.0.0.1 --json`, 0, '{"allowed":true}\n'],
    [order, 0, 'allowed\n'],
    [`${order} --method DELETE`, 1, 'denied\n'],
    ['--path /healthz --config mapping.yaml', 0, 'allowed\n'],
  ])('%s exits with %i', async (args, code, stdout) => {
    expect(await check(`--policies shop.yaml ${args}`)).toEqual({ code, stdout, stderr: '' });
  });

  it('explains a denial with its near miss', async () => {
    expect((await check(`--policies shop.yaml --explain ${order} --method DELETE`)).stdout).toBe(
      `denied: no policy allows this (no_match)

  subject    ${web}
  roles      frontends  shop.yaml:1
  resource   /orders/42
  action     DELETE
  namespace  default

Near misses
  web-reads-orders  shop.yaml:7  (allow, path)
    ✓ subject    "${web}" has the role "frontends"
    ✓ resource   "/orders/42" matches "/orders/**"
    ✗ action     "DELETE" does not match "GET"
    ✓ condition  "remoteIPAddress" is "10.1.2.3", so CIDRCondition {"cidr":"10.0.0.0/8"} holds
`,
    );
  });

  it.each([
    ['--path /posts/7 --method PUT --principal maria', 'resource   posts:7'],
    ['--path /orders/../admin --principal maria', '(bad_path)'],
    ['--path /orders/1', '(no_identity)'],
    ['--path /orders/1 --principal a --destination spiffe://c/ns/blog/sa/b', 'namespace  blog'],
    ['maria posts:1 edit --context mfa=true', 'a string, not a boolean'],
  ])('explains %s through the mapping', async (args, text) => {
    const { code, stdout } = await check(`--policies shop.yaml --config mapping.yaml --explain ${args}`);
    expect([code, stdout]).toEqual([1, expect.stringContaining(text)]);
  });

  it('warns of invalid policies, and of a namespace that has none', async () => {
    expect(await check('--policies invalid.json a b c')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('1 policy is invalid'),
    });
    expect(await check('--policies blog.json a b c')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('only "blog"; pass --namespace'),
    });
    expect(await check('--policies blog.json --namespace blog a b c')).toMatchObject({ code: 0, stderr: '' });
  });

  it("prints users' text as text, also in JSON", async () => {
    const args = ['--policies', 'unruly.json', '--explain', unruly, unruly, 'b'];
    const [text, json] = [(await check(args)).stdout, (await check([...args, '--json'])).stdout];
    expect(text).toContain('\\u001b[2J\\u0007\\u202e<b');
    expect((text + json).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(JSON.parse(json).nearMisses).toMatchObject([{ id: unruly, failed: ['action'] }]);
  });
});

describe('an error', () => {
  it.each([
    ['--policies shop.yaml a b', 'expected SUBJECT RESOURCE ACTION'],
    ['--policies shop.yaml a b c d', 'got 4'],
    ['--policies shop.yaml a b c --explian', 'unknown option'],
    ['--policies shop.yaml a b c --config', 'argument missing'],
    ['--policies shop.yaml a b c --config nowhere.yaml', 'no such file'],
    ['--policies shop.yaml a b c --context oops', 'expected key=value'],
    ['--policies shop.yaml a b c --context a:=oops', 'is not JSON'],
    ['--policies shop.yaml a b c --namespace Shop', '--namespace: expected a namespace'],
    ['--policies shop.yaml a b c --path /', 'takes no arguments'],
    ['--policies shop.yaml --method GET', '--path: is missing'],
    ['--policies shop.yaml --path / --address 10.1', '--address: expected an IP address'],
    ['--policies shop.yaml --path / --header oops', 'expected "name: value"'],
    ['--policies shop.yaml --endpoint http://127.0.0.1:1 a b c', 'cannot be used with'],
    [`--policies shop.yaml ${'a'.repeat(8193)} b c`, 'the limit is 8192'],
    ['--policies broken.yaml a b c', 'broken.yaml:24:'],
    ['--policies empty a b c', 'no AccessPolicy or AccessRole is in "empty"'],
    ['a b c', 'pass --policies or --endpoint'],
    ['--policies shop.yaml --flavor globe a b c', '--flavor: expected exact or'],
    ['--policies shop.yaml --flavor glob --path /', 'no --context or --flavor'],
    ['--policies shop.yaml --path / --extension a', 'expected key=value'],
    ['--policies shop.yaml --case {', '--case: "{" is not JSON'],
    ['--policies shop.yaml --case {}', 'expected either "check" or "request"'],
    ['--policies shop.yaml --case {} --namespace shop', '--case holds the whole check'],
    ['--policies - a b c', 'stdin: brought no bytes'],
    ['--endpoint http://127.0.0.1:1 --base main a b c', 'cannot be used with'],
  ])('%# exits with 2 and no verdict', async (args, cause) => {
    expect(await check(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
  });

  it('is what a subject named like --help or --version gets, never an allow', async () => {
    for (const subject of ['--help', '--version'])
      expect((await check(`--policies shop.yaml ${subject} b c`)).code).toBe(2);
    expect((await check('--help')).code).toBe(0);
    expect((await check('--policies shop.yaml -- --help b c')).code).toBe(1);
  });
});

describe('at an endpoint', () => {
  let server: Server;
  beforeAll(async () => {
    const policies = ['shop.yaml', 'blog.json'].map((file) => join(cwd, file));
    server = await startServer({ config: { policies, serve: { admin: { auth: 'token', token: 'open-sesame' } } } });
  });
  afterAll(() => server.stop());

  it('decides a check without a token, in the namespace that is asked for', async () => {
    expect(await check(`--endpoint ${server.rest} a b c`)).toEqual({ code: 1, stdout: 'denied\n', stderr: '' });
    expect((await check('--namespace blog a b c', { KETO_URL: server.rest })).code).toBe(0);
  });

  it('explains as it does from the files, given a token', async () => {
    const remote = await check(`--endpoint ${server.rest} --token-file token --explain ${order}`);
    expect(remote).toEqual(await check(`--policies ${join(cwd, 'shop.yaml')} --explain ${order}`));
    expect(remote.code).toBe(0);
    expect(await check(`--endpoint ${server.rest} --explain a b c`)).toMatchObject({ code: 2, stdout: '' });
  });

  it("decides by one flavor's policies, as it does from the files", async () => {
    for (const where of [`--endpoint ${server.rest} --token-file token`, '--policies shop.yaml']) {
      const codeOf = async (flavor: string) =>
        (await check(`${where} --flavor ${flavor} --context mfa:=true maria posts:1 edit`)).code;
      expect([await codeOf('glob'), await codeOf('exact')]).toEqual([0, 1]);
    }
  });

  it('exits with 2 when nothing answers there, or something else does', async () => {
    expect((await check(`--endpoint http://127.0.0.1:${await freePort()} a b c`)).code).toBe(2);
    const other = createServer((_, response) => response.end('{"allowed":"false"}')).listen(0, '127.0.0.1');
    await once(other, 'listening');
    const answer = await check(`--endpoint http://127.0.0.1:${(other.address() as any).port} a b c`);
    other.close();
    expect(answer).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('no verdict') });
  });
});
