import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig, type ConfigFlags } from '../../src/config/load.ts';
import { scratchFolder } from '../support/scratch.ts';

const load = (yaml: string, environment = {}, flags: ConfigFlags = {}) =>
  loadConfig({ config: join(scratchFolder({ 'c.yaml': yaml }), 'c.yaml'), ...flags }, environment);

test('the defaults are closed: loopback, no ops port, a store in the working folder', async () => {
  const { config, warnings } = await loadConfig({}, {});
  expect(config).toMatchObject({
    dsn: 'file:.ketogate',
    namespace: 'default',
    rootNamespace: 'default',
    serve: { host: '127.0.0.1', port: 4466 },
    grpc: { host: '127.0.0.1', port: 9191 },
    dryRun: false,
    log: { decisions: 'denied' },
  });
  expect(config.ops).toBeUndefined();
  expect(warnings).toEqual([]);
});

test('inside a pod the store is Kubernetes', async () => {
  expect((await loadConfig({}, { KUBERNETES_SERVICE_HOST: '127.0.0.1' })).config.dsn).toBe('kubernetes');
});

test('flags override the environment, which overrides the file', async () => {
  const file = 'serve: { port: 1, host: a }\ngrpc: { port: 1 }\nnamespace: shop';
  const { config } = await load(file, { SERVE_PORT: '2', GRPC_PORT: '2' }, { port: '3', host: 'b' });
  expect(config).toMatchObject({ serve: { port: 3, host: 'b' }, grpc: { port: 2, host: 'b' }, rootNamespace: 'shop' });
});

test('variables take the type of their key', async () => {
  const { config } = await load('', {
    SERVE_CORS_ENABLED: 'true',
    SERVE_CORS_ALLOWED_ORIGINS: 'https://a.example, https://b.example',
    KUBERNETES_WRITESTATUS: '1',
    KUBERNETES_NAMESPACES: '["*"]',
    ROOT_NAMESPACE: '007',
    SHUTDOWN_DELAY: '1.5s',
    OPS_PORT: '9000',
    DRYRUN: '',
  });
  expect(config).toMatchObject({
    serve: { cors: { enabled: true, allowed_origins: ['https://a.example', 'https://b.example'] } },
    kubernetes: { writeStatus: true, namespaces: ['*'] },
    rootNamespace: '007',
    shutdown: { delay: 1500 },
    ops: { host: '0.0.0.0', port: 9000 },
    dryRun: false,
  });
});

test("an empty variable takes the file's label selector away", async () => {
  const { config } = await load('kubernetes: { labelSelector: a=b }', { KUBERNETES_LABELSELECTOR: '' });
  expect(config.kubernetes.labelSelector).toBe('');
});

test("Kubernetes' variables for Services change nothing", async () => {
  const link = 'tcp://10.96.0.7:80';
  const { config } = await load('', {
    KETOGATE_PORT: link,
    GRPC_PORT: link,
    OPS_PORT: link,
    SERVE_PORT: link,
    KUBERNETES_PORT: link,
  });
  expect(config).toEqual((await load('')).config);
});

test("Keto's config file starts, with a warning for each key that has no effect", async () => {
  const keto =
    'version: v0.5.7\ndsn: memory\nprofiling: cpu\nsecrets: { system: [x] }\ntracing: { provider: jaeger }\nserve: { host: "" }\nlog: { level: panic, format: text }\nmapping:\n';
  const { config, warnings } = await load(keto);
  expect(config).toMatchObject({ dsn: 'memory', serve: { host: '0.0.0.0' } });
  expect(warnings.map((warning) => /: (\w+): is Keto's/.exec(warning)?.[1])).toEqual([
    'version',
    'profiling',
    'secrets',
    'tracing',
  ]);
});

test("Keto's file in the home folder and its DATABASE_URL are the last resort, with a warning", async () => {
  const HOME = scratchFolder({ '.keto.yaml': 'serve: { port: 1 }' });
  const { config, warnings } = await loadConfig({}, { HOME, DATABASE_URL: 'memory' });
  expect(config).toMatchObject({ dsn: 'memory', serve: { port: 1 } });
  expect(warnings).toHaveLength(2);
  expect((await load('dsn: file:x', { HOME, DATABASE_URL: 'memory' })).config).toMatchObject({
    dsn: 'file:x',
    serve: { port: 4466 },
  });
});

test('a folder holds config.yaml, or nothing', async () => {
  expect((await loadConfig({ config: scratchFolder({ 'config.yaml': 'dryRun: true' }) }, {})).config.dryRun).toBe(true);
  expect((await loadConfig({ config: scratchFolder({ '..data/x': '' }) }, {})).config.dryRun).toBe(false);
  await expect(loadConfig({ config: scratchFolder({ 'conf.yml': '' }) }, {})).rejects.toThrow(
    'holds "conf.yml" but no "config.yaml"',
  );
});

test.each([
  ['serve:\n  prot: 1', {}, {}, /c\.yaml:2:\d+: serve\.prot: unknown field; did you mean "port"\?/],
  ['dryRun: "no"', {}, {}, /dryRun: expected true or false, got "no"/],
  ['shutdown: { delay: "5" }', {}, {}, /shutdown\.delay: expected a duration with its unit/],
  ['dsn: memory\n---\ndryRun: true', {}, {}, /a second document/],
  ['- a', {}, {}, /expected a mapping, got a list/],
  ['', { DRYRUN: 'nope' }, {}, /^DRYRUN: dryRun: expected true or false/],
  ['', {}, { port: '99999' }, /^--port: serve\.port: expected a port from 0 to 65535/],
  ['', {}, { namespace: 'Shop' }, /^--namespace: namespace: expected a namespace/],
])('a mistake names where it was made: %j %j %j', async (yaml, environment, flags, message) => {
  await expect(load(yaml, environment, flags)).rejects.toThrow(message);
});
