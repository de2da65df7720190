import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { issuerName, keySetOf, signingKey, startIssuer } from '../../support/issuer.ts';
import { ketogate, projectRoot } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { mustRun, run, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { binary } from '../parts/binaries.ts';
import { startCluster } from '../parts/cluster.ts';
import { databasePassword, startDatabase } from '../parts/databases.ts';
import { expectNotices } from './notices.ts';

const manual = readFileSync(join(projectRoot, 'docs/apps.md'), 'utf8');
const blocksIn = (text: string, language: string) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code!);
const nodeExamples = blocksIn(/^## In a Node process$[^]*?^## /m.exec(manual)![0], 'ts');

const follower = `
import { setTimeout as sleep } from 'node:timers/promises';
import { createAuthorizer, type CheckQuestion } from 'ketogate';

const gate = await createAuthorizer({ dsn: 'kubernetes', namespace: 'shop', rootNamespace: 'ketogate' });
const question: CheckQuestion = { subject: 'user:maria', resource: '/orders/7', action: 'GET' };
for (let last = ''; last !== 'explicit_deny'; await sleep(10)) {
  const { reason } = await gate.check(question);
  if (reason !== last) console.log((last = reason));
}
console.log(await gate.check(question, { namespace: 'other' }).catch((error) => error.code));
await gate.close();

export function mistakes() {
  // @ts-expect-error: a token stands in place of the subject
  void gate.check({ ...question, subject: 'user:maria', token: 'x' });
  // @ts-expect-error: nobody is named
  void gate.check({ resource: '/', action: 'GET' });
  // @ts-expect-error: not an option
  void createAuthorizer({ serve: {} });
}`;

const commonJs = `
import { createAuthorizer } from 'ketogate';

void createAuthorizer({ policies: ['policies'], namespace: 'shop' }).then(async (gate) => {
  console.log((await gate.check({ subject: 'user:maria', resource: '/orders/7', action: 'GET' })).allowed);
  await gate.close();
});`;

/** Reports what the library did to the process, from its import to its end. */
const observer = `
import net from 'node:net';
import os from 'node:os';
import v8 from 'node:v8';
import { syncBuiltinESMExports } from 'node:module';

const seen = new Set();
const byLibrary = () => new Error().stack.split('\\n')[3]?.includes('node_modules');
process.env = new Proxy(process.env, { get: (env, name) => (byLibrary() && seen.add(name), env[name]) });
for (const [owner, name] of [[net.Server.prototype, 'listen'], [v8, 'setFlagsFromString'], [os, 'homedir']]) {
  owner[name] = () => seen.add(name);
}
syncBuiltinESMExports();
process.on('newListener', (event) => seen.add(event));

const library = await import('ketogate');
const { options, question, withoutPassword } = JSON.parse(process.argv[2]);
const gate = await library.createAuthorizer(options);
const { allowed } = await gate.check(question);
await gate.explain(question);
await gate.close();
const givingUp = new AbortController();
const logger = { debug() {}, info() {}, warn() {}, error: ({ cause }) => givingUp.abort(cause) };
const failure = await library.createAuthorizer({ dsn: withoutPassword, logger, signal: givingUp.signal }).catch(String);
console.log(JSON.stringify({ exports: Object.keys(library), allowed, failure, seen: [...seen] }));`;

const app = scratchFolder({
  'package.json': { private: true, type: 'module' },
  'tsconfig.json': {
    compilerOptions: {
      ...{ strict: true, exactOptionalPropertyTypes: true, module: 'nodenext', target: 'es2022', lib: ['es2022'] },
      ...{ types: ['node'], typeRoots: [join(projectRoot, 'node_modules/@types')] },
    },
  },
  'policies/shop.yaml': blocksIn(manual, 'yaml')[0],
  'follower.ts': follower,
  'common.cts': commonJs,
  'manual.ts': `declare const token: string;\n${nodeExamples.join('\n')}`,
  'in-cluster.js': `import { createAuthorizer } from 'ketogate';\n${blocksIn(manual, 'js')[0]}await gate.close();`,
  'observer.js': observer,
});
const installed = join(app, 'node_modules/ketogate');
const bin = (name: string) => join(projectRoot, 'node_modules/.bin', name);
const inApp = (env = {}) => ({ cwd: app, env: { PATH: dirname(process.execPath), ...env } });
let tarball: string;

beforeAll(async () => {
  // From a copy, since npm would build again in a folder that has a `prepare` script, under the other tests' feet.
  const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  const copy = scratchFolder({ 'package.json': { ...manifest, scripts: {} } });
  await mustRun('cp', ['-r', ...manifest.files, 'LICENSE', 'README.md', copy], { cwd: projectRoot });
  tarball = join(copy, (await mustRun('npm', ['pack', '--silent'], { cwd: copy })).trim());
  await mustRun('npm', ['install', tarball, '--no-audit', '--no-fund', '--prefer-offline'], { cwd: app });
  await mustRun(bin('tsc'), [], { cwd: app });
});

// The run's own clean-up blocks, and with this many files it would keep vitest from ending its worker.
afterAll(() => rm(app, { recursive: true }));

test('publint and arethetypeswrong accept the tarball', async () => {
  await Promise.all([mustRun(bin('publint'), ['run', tarball, '--strict']), mustRun(bin('attw'), [tarball])]);
});

test('every file of the package can be resolved, and the notices cover the bundles', () => {
  const { resolve } = createRequire(join(app, 'app.js'));
  const crds = readdirSync(join(projectRoot, 'crds')).map((file) => `crds/${file}`);
  for (const file of ['package.json', 'README.md', 'LICENSE', 'dist/cli/ketogate.js', 'proto/NOTICE', ...crds]) {
    expect(resolve(`ketogate/${file}`)).toBe(join(installed, file));
  }
  expectNotices(installed, projectRoot);
});

test('a TypeScript app follows changes made with kubectl, closes, and exits', async () => {
  const cluster = await startCluster();
  onTestFinished(cluster.stop);
  const namespace = (name: string) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } });
  await cluster.apply(namespace('shop'), namespace('ketogate'), manifestOf(policy({ id: 'all', namespace: 'shop' })));
  // The app has only the rights that the manual gives it.
  const PATH = dirname(await binary('kubectl'));
  await mustRun('/bin/sh', ['-ec', blocksIn(manual, 'sh')[0]!], { env: { ...cluster.env, PATH } });
  const asApp = inApp({ KUBECONFIG: cluster.kubeconfigFor(await cluster.tokenFor('shop', 'web')) });
  expect(await mustRun(process.execPath, ['in-cluster.js'], asApp)).toContain('in step with the cluster');

  const running = start(process.execPath, ['follower.js'], asApp);
  await running.until(() => expect(running.output.stdout).toBe('allowed\n'));
  await cluster.kubectl(['delete', 'accesspolicy', 'all', '--namespace=shop']);
  await running.until(() => expect(running.output.stdout).toBe('allowed\nno_match\n'));
  await cluster.apply(manifestOf(policy({ id: 'none', namespace: 'ketogate', effect: 'deny' })));
  expect(await running.finished).toEqual({ code: 0, stdout: 'allowed\nno_match\nexplicit_deny\n404\n', stderr: '' });
});

test('a CommonJS app can require it', async () => {
  expect(await run(process.execPath, ['common.cjs'], inApp())).toEqual({ code: 0, stdout: 'true\n', stderr: '' });
});

test("the manual's examples print what their comments say", async () => {
  const key = await signingKey('a');
  const issuer = await startIssuer(key);
  onTestFinished(issuer.stop);
  const code = readFileSync(join(app, 'manual.js'), 'utf8');
  const local = code.replace(`issuer: '${issuerName}'`, `$&, jwks: '${issuer.source.jwks}'`);
  expect(local).not.toBe(code);
  writeFileSync(join(app, 'local.js'), `const token = '${await key.sign()}';\n${local}`);
  const shown = [...nodeExamples.join('').matchAll(/console\.log\(.*\/\/ (.*)/g)].map(([, line]) => `${line}\n`);
  expect(await run(process.execPath, ['local.js'], inApp())).toEqual({ code: 0, stdout: shown.join(''), stderr: '' });
});

test('it reads no environment or home folder, prints nothing, and adds no port, flag or handler', async () => {
  const postgres = await startDatabase('postgres');
  onTestFinished(postgres.stop);
  const { dsn } = await postgres.createDatabase();
  expect(await ketogate(['migrate', 'sql', dsn])).toMatchObject({ code: 0 });
  const key = await signingKey('a');
  const jwks = join(scratchFolder({ jwks: keySetOf(key) }), 'jwks');
  const identity = [{ jwt: { issuer: issuerName, audiences: ['shop'], jwks } }];
  const input = {
    options: { dsn, policies: ['policies'], namespace: 'shop', mapping: { identity } },
    question: { token: await key.sign(), resource: '/orders/7', action: 'GET' },
    withoutPassword: dsn.replace(/(\/\/[^:]*):.*@/, '$1@'),
  };
  const HOME = scratchFolder({ '.keto.yaml': '[', '.pgpass': `*:*:*:*:${databasePassword.replace(':', '\\:')}` });
  const env = { HOME, DSN: 'nonsense', PGPASSWORD: databasePassword, LOG_STREAM: '1', DEBUG: '*' };
  const { code, stdout, stderr } = await run(process.execPath, ['observer.js', JSON.stringify(input)], inApp(env));
  expect([code, stderr]).toEqual([0, '']);
  expect(JSON.parse(stdout)).toEqual({
    exports: ['createAuthorizer'],
    allowed: true,
    failure: expect.stringContaining('the server asks for a password, but the dsn has none'),
    seen: [],
  });
});
