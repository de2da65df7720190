import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { instance } from '../../rest/instance.ts';
import { ketogate, projectRoot } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';

const documented = /```yaml\n(.*?)```/s.exec(readFileSync(join(projectRoot, 'docs/denials.md'), 'utf8'))![1]!;
const policies = join(projectRoot, 'examples/quickstart');
const run = (args: string[], files: Record<string, string | object> = {}) =>
  ketogate(args, { cwd: scratchFolder({ 'ketogate.yaml': documented, ...files }) });

const page = [
  'check',
  '-c',
  'ketogate.yaml',
  '--policies',
  policies,
  '--host',
  'www.shop.example',
  '--path',
  '/orders?page=2',
  '--header',
  'accept: text/html',
];
const location = 'https://login.example/start?rd=http%3A%2F%2Fwww.shop.example%2Forders%3Fpage%3D2';

test('check shows the response, also with --explain and --json', async () => {
  for (const flags of [[], ['--explain']]) {
    const { stdout } = await run([...page, ...flags]);
    expect(stdout).toContain('Response\n  HTTP 302\n');
    expect(stdout).toContain(`location: ${location}\n`);
  }
  const { stdout } = await run([...page, '--json']);
  expect(JSON.parse(stdout)).toMatchObject({ allowed: false, response: { status: 302, headers: { location } } });
});

test('a server explains with the response too, for check --endpoint', async () => {
  const { call } = await instance({ config: { denials: { responses: [{ status: 404, headers: { a: 'b' } }] } } });
  const { body } = await call('POST /v1/explain', { request: { path: '/orders' } });
  expect(body.response).toMatchObject({ status: 404, headers: { a: 'b' } });
});

test('a test case may expect a status', async () => {
  const withCase = (written: object) =>
    run(['test', 'a.test.yaml'], {
      'a.test.yaml': {
        config: 'ketogate.yaml',
        policies: [policies],
        namespace: 'shop',
        tests: [{ expect: 'denied', ...written }],
      },
    });
  expect(await withCase({ request: { path: '/internal/a' }, status: 404 })).toMatchObject({ code: 0 });
  expect(await withCase({ request: { path: '/orders' }, status: 404 })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('expected denied with status 404, got denied (no_identity) with status 403'),
  });
  const { stderr } = await withCase({ check: { subject: 'a', resource: 'b', action: 'c' }, status: 403 });
  expect(stderr).toContain('only a "request" has a status');
});

test('validate names a mistake in denials, and an origin of serve.cors that cannot match', async () => {
  const config = {
    denials: { cors: { origins: ['*'], credentials: true } },
    serve: { cors: { allowed_origins: ['http://localhost:*'] } },
  };
  const { code, stderr } = await run(['validate', '-c', 'bad.yaml', policies], { 'bad.yaml': config });
  expect(code).toBe(1);
  expect(stderr).toContain('denials.cors.origins[0]: with credentials');
  expect(stderr).toContain('"http://localhost:*" matches no origin');
});
