import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { objectsIn } from '../convert/converted.ts';
import { ketogate, program, projectRoot, startServer } from '../support/ketogate.ts';
import { run } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { stubServer } from './stub-server.ts';

const convert = (words: string, files = {}, input?: string) =>
  ketogate(['convert', ...words.split(' ').filter(Boolean)], { cwd: scratchFolder(files), input });

describe('the examples of docs/convert.md', () => {
  const page = readFileSync(join(projectRoot, 'docs/convert.md'), 'utf8');
  const sessions = [...page.matchAll(/```console\n(.*?)```/gs)].map(([, session]) => session!);
  const examples = ['keto.json', 'istio.yaml', 'rbac.yaml', 'reports.json'].map((name) => `examples/convert/${name}`);

  test('cover each system', () => {
    for (const example of examples) expect(sessions.join('')).toContain(example);
  });

  test.each(sessions)('print what the page says: %#', async (session) => {
    const cwd = scratchFolder(
      Object.fromEntries(examples.map((path) => [path, readFileSync(join(projectRoot, path))])),
    );
    const lines = session.trimEnd().split('\n');
    const commands = lines.filter((line) => line.startsWith('$ ')).map((line) => line.slice(2));
    const script = ['ketogate() { "$NODE" "$PROGRAM" "$@" 2>&1; }', ...commands].join('\n');
    const { stdout } = await run('sh', ['-c', script], {
      cwd,
      env: { PATH: process.env.PATH, NODE: process.execPath, PROGRAM: program },
    });
    expect(stdout.trimEnd().split('\n')).toEqual(lines.filter((line) => !line.startsWith('$ ')));
  });
});

test('a Keto file that holds null is an empty list', async () => {
  const files = { 'none.json': 'null', 'roles.json': [{ id: 'r', members: ['a'] }] };
  const { code, stdout } = await convert('--flavor exact none.json roles.json', files);
  expect([code, objectsIn(stdout).length]).toEqual([0, 1]);
});

describe('a folder', () => {
  const mesh = readFileSync(join(projectRoot, 'examples/convert/istio.yaml'), 'utf8');
  const [allow, deny, workload] = mesh.split('---\n');
  const words = '--from istio --root-namespace root';

  test('is read with its subfolders, and without hidden files and other types', async () => {
    const files = { 'm/a.yaml': allow, 'm/b/c.yml': deny, 'm/d.yaml': workload, 'm/off.yaml': '# off' };
    expect(await convert(`${words} m`, { ...files, 'm/.x.yaml': '[', 'm/README.md': '[' })).toEqual({
      code: 0,
      stdout: (await convert(`${words} -`, {}, mesh)).stdout,
      stderr: 'warning: m/off.yaml: is empty\n',
    });
  });

  test.each([
    [{ 'm/README.md': '' }, 'm: has no YAML or JSON files'],
    [{ 'm/a.yaml': mesh, 'm/b.yaml': 'a: [' }, 'm/b.yaml:1'],
  ])('is refused if it has nothing to read, or a broken file: %#', async (files, message) => {
    expect(await convert(`${words} m`, files)).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe('what cannot be expressed', () => {
  const policyWith = (Effect: string) => ({
    'p.json': {
      Statement: [
        { Effect: 'Allow', Action: 'a', Resource: '*' },
        { Effect, Principal: '*', Action: 'b', Resource: '*' },
      ],
    },
  });

  test('leaves standard output empty', async () => {
    expect(await convert('--from aws-iam --subject s p.json', policyWith('Allow'))).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(
        /^p\.json:1:\d+: Statement\[1\]\.Principal: .*\nnothing was written; --skip-unsupported/,
      ),
    });
  });

  test('may be skipped on an allow, but not on a deny', async () => {
    const words = '--from aws-iam --subject s --skip-unsupported --namespace shop p.json';
    const skipped = await convert(words, policyWith('Allow'));
    expect(skipped).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warning: p\.json.*\(left out\)\n$/) });
    expect(objectsIn(skipped.stdout)).toMatchObject([{ namespace: 'shop' }]);
    expect(await convert(words, policyWith('Deny'))).toMatchObject({ code: 1, stdout: '' });
  });
});

test('says when the output of an IAM conversion cannot go into a SQL store', async () => {
  const files = { 'p.json': { Statement: { Effect: 'Allow', NotAction: 'iam:*', Resource: '*' } } };
  expect(await convert('--from aws-iam --subject s p.json', files)).toMatchObject({
    code: 0,
    stderr: 'warning: the output cannot go into a SQL store, which has no "when": 1 of its policies needs it\n',
  });
});

test('reads standard input, and takes the root namespace from the configuration', async () => {
  const input = readFileSync(join(projectRoot, 'examples/convert/rbac.yaml'), 'utf8');
  const { code, stderr } = await convert(
    '--from kubernetes-rbac --config c.json -',
    { 'c.json': { rootNamespace: 'shop' } },
    input,
  );
  expect(code).toBe(1);
  expect(stderr).toMatch(/stdin:11:\d+: metadata.namespace: "shop" is the root namespace/);
});

test("takes Istio's root namespace and each trust domain from the flags", async () => {
  const { stdout } = await convert(
    '--from istio --root-namespace root --istio-root-namespace shop --trust-domain a.example --trust-domain b.example -',
    {},
    readFileSync(join(projectRoot, 'examples/convert/istio.yaml'), 'utf8'),
  );
  expect(objectsIn(stdout).map(({ namespace, spec }: any) => [namespace, spec.subjects])).toEqual([
    ['istio-system', ['**']],
    ['shop', ['spiffe://a.example/ns/shop/sa/web', 'spiffe://b.example/ns/shop/sa/web']],
  ]);
});

test.each([
  ['', 'pass files or --endpoint'],
  ['a.json', 'pass --flavor'],
  ['--flavor glob a.json empty.json', 'empty.json'],
  ['--flavor glob --subject s a.json', '--subject goes with --from aws-iam'],
  ['--flavor glob --namespace Shop a.json', '--namespace: expected a namespace'],
  ['--from aws-iam --root-namespace a a.json', '--root-namespace goes with --from kubernetes-rbac or istio'],
  ['--from istio --istio-root-namespace A a.json', '--istio-root-namespace: expected a namespace'],
  ['--from istio --trust-domain spiffe://a a.json', '--trust-domain: "spiffe://a" is not a name'],
  ['--from istio --root-namespace a service.json', 'no AuthorizationPolicy and no workload'],
  ['--from aws-iam a.json', 'pass --subject'],
  ['--from kubernetes-rbac', 'there is no input'],
])('"convert %s" is an error', async (words, message) => {
  const result = await convert(words, { 'a.json': [], 'empty.json': '', 'service.json': { kind: 'Service' } });
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});

describe('--endpoint', () => {
  test('reads every page of every flavor, into the namespace of the URL', async () => {
    const manifest = (kind: string, name: string, spec: object) => ({
      apiVersion: 'ketogate.dev/v1',
      kind,
      metadata: { name, namespace: 'shop' },
      spec,
    });
    const spec = { flavor: 'exact', effect: 'deny', subjects: ['a'], resources: ['/b'], actions: ['GET'] };
    const items = [
      ...Array.from({ length: 501 }, (_, n) => manifest('AccessPolicy', `p${n}`, spec)),
      manifest('AccessPolicy', 'p0-path', { ...spec, flavor: 'path', id: 'p0' }),
      manifest('AccessRole', 'r', { flavor: 'regex', members: ['m'] }),
    ];
    const server = await startServer({ args: ['--policies', scratchFolder({ 'all.json': { kind: 'List', items } })] });
    onTestFinished(async () => void (await server.stop()));
    await eventually(async () => expect((await fetch(`${server.rest}/health/ready`)).status).toBe(200));

    const all = objectsIn((await convert(`--endpoint ${server.rest}/namespaces/shop`)).stdout);
    expect(new Set(all.map(({ key }) => key)).size).toBe(503);
    expect(new Set(all.map(({ namespace }) => namespace))).toEqual(new Set(['shop']));
    const one = objectsIn((await convert(`--endpoint ${server.rest}/namespaces/shop --flavor regex`)).stdout);
    expect(one).toMatchObject([{ spec: { id: 'r', flavor: 'regex' } }]);
  });

  const listing = (roles: (offset: number) => unknown) =>
    stubServer(({ url }, response) => {
      const { pathname, searchParams } = new URL(url!, 'http://stub');
      const page = pathname.endsWith('glob/roles') ? roles(Number(searchParams.get('offset'))) : null;
      response.writeHead(pathname.includes('/path/') ? 404 : 200).end(JSON.stringify(page));
    });

  test('does without the path flavor, and goes on after a short page', async () => {
    const url = await listing((offset) => (offset < 2 ? [{ id: `r${offset}`, members: ['m'] }] : []));
    expect(objectsIn((await convert(`--endpoint ${url}`)).stdout)).toHaveLength(2);
  });

  test('writes nothing if the server changes meanwhile', async () => {
    let readings = 0;
    const url = await listing((offset) => (offset === 0 ? [{ id: `r${++readings}` }] : []));
    expect(await convert(`--endpoint ${url}`)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('changed while'),
    });
  });

  test('ends if the server ignores the offset', async () => {
    const url = await listing(() => [{ id: 'r' }]);
    expect(await convert(`--endpoint ${url}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('one page of roles twice'),
    });
  });
});
