import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { call, read, refusedMessages, withParams, type Sent } from '../../request/body/messages.ts';
import { projectRoot, startServer, type Server } from '../../support/ketogate.ts';
import { buildRelease } from '../../support/last-release.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { freePort, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { lineWith, Parts } from '../envoy/serving.ts';
import { binary } from '../parts/binaries.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { startOpenIdProvider, type OpenIdProvider } from '../parts/openid.ts';
import { startProxy } from '../parts/proxies.ts';
import { clients, connectOverSse } from './clients.ts';
import { startMcpServers } from './servers.ts';

const parts = new Parts();
const ports = { envoy: 0, traefik: 0 };
const secret = 'hush-4711';
let cluster: Cluster;
let provider: OpenIdProvider;
let backend: Awaited<ReturnType<typeof startMcpServers>>;
let server: Server;
let token: string;

const origin = (port: number) => `http://127.0.0.1:${port}`;
const example = (file: string) =>
  readFileSync(join(projectRoot, 'examples/mcp', file), 'utf8')
    .replaceAll('https://id.example', provider.source.issuer)
    .replaceAll(':8000/', `:${ports.envoy}/`);
const inTools = (spec: object) => manifestOf(policy({ namespace: 'tools', flavor: 'path', ...spec }));

async function startExampleEnvoy(port: number, grpc: string, edit = (config: string) => config) {
  const actual: Record<string, unknown> = { 8000: port, 8080: backend.port, 9191: grpc.split(':')[1] };
  const config = edit(example('envoy.yaml'))
    .replace(/(?<=port_value: )\d+/g, (written) => String(actual[written]))
    .replace('timeout: 2s', 'timeout: 20s');
  const flags = ['-c', 'envoy.yaml', '--concurrency', '1', '--disable-hot-restart', '-l', 'warn'];
  const envoy = start(await binary('envoy'), flags, { cwd: scratchFolder({ 'envoy.yaml': config }) });
  parts.keep({ stop: () => envoy.stop('SIGKILL') });
  await envoy.until(() => fetch(origin(port)));
  return port;
}

/** With the developer's token. Several `chunks` are sent without a length. */
async function send(
  port: number,
  { method = 'POST', headers, body, path = '/mcp', chunks }: Sent & { path?: string; chunks?: string[] },
) {
  const bytes =
    body === undefined || Buffer.isBuffer(body)
      ? body
      : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  const usual = {
    authorization: `Bearer ${token}`,
    accept: 'application/json, text/event-stream',
    'content-type': 'application/json',
    ...(bytes && { 'content-length': bytes.length }),
  };
  const request = httpRequest({
    host: '127.0.0.1',
    port,
    path,
    method,
    headers: { ...usual, ...headers },
    agent: false,
  });
  for (const chunk of chunks ?? []) request.write(chunk);
  const [reply] = (await once(request.end(bytes), 'response')) as [IncomingMessage];
  return { status: reply.statusCode, headers: reply.headers, body: await text(reply) };
}

const lineOf = ({ headers }: Awaited<ReturnType<typeof send>>) =>
  lineWith(server.logs, { id: headers['x-ketogate-decision-id'] });

function exampleConfig() {
  const config = parse(example('ketogate.yaml'));
  Object.assign(config.mapping.identity[0].jwt, provider.source);
  return { ...config, dsn: 'kubernetes', log: { decisions: 'all' } };
}

beforeAll(async () => {
  [cluster, provider, backend, ports.envoy] = await Promise.all([
    startCluster().then((part) => parts.keep(part)),
    startOpenIdProvider({ dev: { groups: ['developers'] }, admin: { groups: ['admins'] } }).then((part) =>
      parts.keep(part),
    ),
    startMcpServers().then((part) => parts.keep(part)),
    freePort(),
  ]);
  token = await provider.tokenFor('dev');
  await cluster.apply(
    { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'tools' } },
    inTools({ id: 'sse', subjects: ['group:developers'], resources: ['/sse'], actions: ['GET'] }),
    inTools({ id: 'pay', resources: ['/pay'], actions: ['POST'], when: 'request.body.amount <= 100' }),
  );
  await cluster.kubectl(['apply', '-f', 'examples/mcp/policies.yaml']);
  const config = { ...exampleConfig(), forwardAuth: { port: 0, dialect: 'forwarded' } };
  config.mapping.routes.push({ path: '/pay', body: 'json' });
  server = parts.keep(await startServer({ config, env: cluster.env }));
  const withBody = (written: string) =>
    written
      .replace('8080', String(backend.port))
      .replace('trustForwardHeader: false', '$&\n        forwardBody: true\n        maxBodySize: 1048576');
  const [traefik] = await Promise.all([
    startProxy('traefik', server.forwardAuth!, withBody),
    startExampleEnvoy(ports.envoy, server.grpc),
  ]);
  ports.traefik = parts.keep(traefik).port;
  await eventually(async () => expect((await send(ports.envoy, { body: call('search') })).status).toBe(200));
});

afterAll(() => parts.stop());

beforeEach(() => void Object.assign(backend, { generation: '1.x', requests: 0, ran: [] }));

async function usesOnlyWhatIsAllowed(client: any) {
  const callTool = (name: string, repo?: string) => client.callTool({ name, arguments: { repo, text: secret } });
  expect((await client.listTools()).tools).toHaveLength(3);
  await callTool('search');
  await callTool('create_issue', 'acme/shop');
  await client.readResource({ uri: 'file:///docs/a' });
  await expect(callTool('create_issue', 'other/shop')).rejects.toThrow(/no_match/);
  await expect(callTool('create_issue')).rejects.toThrow(/no_match/);
  await expect(callTool('delete_repo', 'acme/shop')).rejects.toThrow(/no_match/);
  await expect(client.readResource({ uri: 'file:///etc/x' })).rejects.toThrow(/no_match/);
  await expect(client.readResource({ uri: 'file:///docs/../etc/x' })).rejects.toThrow(/bad_body/);
  expect(backend.ran).toEqual(['search', 'create_issue acme/shop', 'read file:///docs/a']);
}

describe('the official client, which finds its login from the challenge', () => {
  it.each([
    ['1.x', '1.x', undefined],
    ['1.x', '2.x', undefined],
    ['2.x', '1.x', 'legacy'],
    ['2.x, modern', '1.x', 'legacy'],
    ['2.x, modern', '2.x', 'modern'],
  ] as const)('%s may use a %s server only as the policies say', async (kind, generation, era) => {
    backend.generation = generation;
    const client = await clients[kind](origin(ports.envoy), provider.loginOf('dev'));
    expect(client.getProtocolEra?.()).toBe(era);
    await usesOnlyWhatIsAllowed(client);
    await client.transport.terminateSession();
    await client.close();
  });

  it('may call any tool as an admin', async () => {
    const client = await clients['1.x'](origin(ports.envoy), provider.loginOf('admin'));
    await client.callTool({ name: 'delete_repo', arguments: { repo: 'acme/shop' } });
    await client.close();
    expect(backend.ran).toEqual(['delete_repo acme/shop']);
  });

  it('may listen only if it may read every URI', async () => {
    backend.generation = '2.x';
    const client = await clients['2.x, modern'](origin(ports.envoy), provider.loginOf('dev'));
    await (await client.listen({ resourceSubscriptions: ['file:///docs/a'] })).close();
    await expect(client.listen({ resourceSubscriptions: ['file:///docs/a', 'file:///etc/x'] })).rejects.toThrow(
      /no_match/,
    );
    await client.close();
  });
});

it('works for the older HTTP+SSE transport', async () => {
  const client = await connectOverSse(origin(ports.envoy), token);
  await usesOnlyWhatIsAllowed(client);
  await client.close();
});

it.each(['1.x', '2.x'] as const)('works through Traefik with the SDK %s', async (generation) => {
  backend.generation = generation;
  const client = await clients[generation === '1.x' ? '1.x' : '2.x, modern'](
    origin(ports.traefik),
    provider.loginOf('dev'),
    token,
  );
  await usesOnlyWhatIsAllowed(client);
  await client.close();
});

describe.each(['envoy', 'traefik'] as const)('through %s', (proxy) => {
  it.each<[string, Sent, RegExp]>([
    ...refusedMessages,
    ['bytes that are not UTF-8', { body: Buffer.from(withParams('"name":"get_\xff"'), 'latin1') }, /UTF-8/],
  ])('%s is refused, and never reaches the server', async (_, sent, detail) => {
    const reply = await send(ports[proxy], sent);
    expect([reply.status, backend.requests]).toEqual([400, 0]);
    expect(await lineOf(reply)).toMatchObject({ reason: 'bad_body', detail: expect.stringMatching(detail) });
  });

  it.each(['/MCP', '/mcp/tools/search'])('%s is a bad path', async (path) => {
    const reply = await send(ports[proxy], { path, body: call('delete_repo') });
    expect([reply.status, (await lineOf(reply)).reason, backend.requests]).toEqual([400, 'bad_path', 0]);
  });

  it("denies with a JSON-RPC error that has the request's id and the decision's", async () => {
    const reply = await send(ports[proxy], { body: { ...call('delete_repo'), id: 'é"1' } });
    const data = { reason: 'no_match', id: (await lineOf(reply)).id };
    expect([reply.status, JSON.parse(reply.body)]).toEqual([
      403,
      { jsonrpc: '2.0', id: 'é"1', error: { code: 403, message: 'Forbidden: no_match', data } },
    ]);
    const mismatch = await send(ports[proxy], { body: call('delete_repo'), headers: { 'mcp-name': 'search' } });
    expect(JSON.parse(mismatch.body)).toMatchObject({ id: 7, error: { code: -32020 } });
    expect(backend.requests).toBe(0);
  });

  it('tells a client with a bad token where to log in', async () => {
    const { status, headers, body } = await send(ports[proxy], {
      body: call('search'),
      headers: { authorization: 'Bearer x' },
    });
    const metadata = `${origin(ports.envoy)}/.well-known/oauth-protected-resource/mcp`;
    expect([status, JSON.parse(body).id]).toEqual([401, 7]);
    expect(headers['www-authenticate']).toBe(
      `Bearer error="invalid_token", resource_metadata="${metadata}", scope="read"`,
    );
  });

  // A starved machine sheds some, as it should. Over forward-auth a body may wait only 50 ms, so there it is one.
  it('takes chunked bodies, and many large ones at once', { retry: 2 }, async () => {
    backend.generation = '2.x';
    const large = JSON.stringify(call('search', { text: 'x'.repeat(950_000) }));
    const chunked = await send(ports[proxy], { chunks: [large.slice(0, 50), large.slice(50)] });
    const others = await Promise.all(
      Array.from({ length: proxy === 'envoy' ? 24 : 1 }, () => send(ports[proxy], { body: large })),
    );
    expect(new Set([chunked, ...others].map(({ status }) => status))).toEqual(new Set([200]));
  });
});

it('decides by a JSON body', async () => {
  const statusOf = async (body: unknown) => (await send(ports.traefik, { path: '/pay', body })).status;
  expect([
    await statusOf({ amount: 101 }),
    await statusOf({ amount: '1' }),
    await statusOf('{"amount":999,"amount":1}'),
  ]).toEqual([403, 403, 400]);
  expect(backend.requests).toBe(0);
  await statusOf({ amount: 19.99 });
  expect(backend.requests).toBe(1);
});

describe('a proxy that does not send the whole body', () => {
  async function expectRefusal(port: number, sent: Parameters<typeof send>[1], detail: RegExp) {
    const reply = await send(port, sent);
    expect([reply.status, backend.requests]).toEqual([400, 0]);
    expect((await lineOf(reply)).detail).toMatch(detail);
  }

  it('Envoy with allow_partial_message, or with upgrades', async () => {
    const port = await startExampleEnvoy(await freePort(), server.grpc, (config) =>
      config
        .replace('983040', '200')
        .replace('allow_partial_message: false', 'allow_partial_message: true')
        .replace('stat_prefix: mcp', '$&\n                upgrade_configs: [{ upgrade_type: websocket }]'),
    );
    await expectRefusal(
      port,
      { body: JSON.stringify(call('search')).padEnd(300) + JSON.stringify(call('delete_repo')) },
      /allow_partial_message/,
    );
    await expectRefusal(port, { method: 'GET', headers: { connection: 'upgrade', upgrade: 'websocket' } }, /upgrade/);
  });

  it('Envoy without with_request_body', async () => {
    const port = await startExampleEnvoy(await freePort(), server.grpc, (config) =>
      config.replace('prefix: /mcp', 'prefix: /other'),
    );
    await expectRefusal(port, { body: call('search') }, /with_request_body/);
    await expectRefusal(port, { chunks: [JSON.stringify(call('search'))] }, /with_request_body/);
  });

  it('Caddy', async () => {
    const caddy = parts.keep(
      await startProxy('caddy', server.forwardAuth!, (written) => written.replace('8080', String(backend.port))),
    );
    await expectRefusal(caddy.port, { body: call('search') }, /forwardBody/);
  });
});

it('takes a body as text, from an Envoy without pack_as_bytes', async () => {
  const port = await startExampleEnvoy(await freePort(), server.grpc, (config) =>
    config.replace('pack_as_bytes: true', ''),
  );
  await send(port, { body: call('create_issue', { repo: 'acme/é😀' }) });
  await send(port, { body: call('delete_repo') });
  expect(backend.ran).toEqual(['create_issue acme/é😀']);
});

it('keeps arguments and URIs out of the log and the metrics', async () => {
  await send(ports.envoy, { body: call('search', { [secret]: secret }) });
  await send(ports.envoy, { body: withParams(`"name":"search","arguments":{"${secret}":1,"${secret}":2}`) });
  await send(ports.envoy, { body: read(`file:///${secret}/..`) });
  expect(await lineOf(await send(ports.envoy, { body: read(`FILE:///${secret}`) }))).toMatchObject({
    resource: '/mcp/resources',
  });
  const metrics = await (await fetch(`${server.rest}/metrics`)).text();
  expect(server.output.stdout + server.output.stderr + metrics).not.toMatch(new RegExp(`${secret}|acme/|file:/`, 'i'));
});

describe('release 0.2, with the same policies', () => {
  let program: string;
  beforeAll(async () => void (program = await buildRelease('0.2')));

  it("does not start with a route's body or a challenge's settings", async () => {
    await expect(startServer({ program, config: exampleConfig(), env: cluster.env })).rejects.toThrow(
      /challenge.*body/s,
    );
  });

  it('lets no call through, and enforces a deny without a when that reads the body', async () => {
    await cluster.apply(
      inTools({ id: 'plain', resources: ['/plain', '/denied-by-*'], actions: ['POST'] }),
      inTools({ id: 'deny-mcp', effect: 'deny', resources: ['/denied-by-mcp'], when: 'false && mcp.name == ""' }),
      inTools({ id: 'deny-body', effect: 'deny', resources: ['/denied-by-body'], when: 'false && request.body.a' }),
    );
    const mapping = { identity: [{ jwt: { ...provider.source, groups: [{ claim: 'groups' }] } }] };
    const old = parts.keep(
      await startServer({ program, config: { dsn: 'kubernetes', namespace: 'tools', mapping }, env: cluster.env }),
    );
    const port = await startExampleEnvoy(await freePort(), old.grpc);
    await eventually(async () => expect((await send(port, { path: '/plain', body: {} })).status).toBe(404));
    const reasonOf = async (path: string, body: unknown, bearer = token) =>
      JSON.parse((await send(port, { path, body, headers: { authorization: `Bearer ${bearer}` } })).body).error.reason;
    expect(await reasonOf('/mcp', call('search'))).toBe('no_match');
    expect(await reasonOf('/mcp', call('search'), await provider.tokenFor('admin'))).toBe('no_match');
    expect(await reasonOf('/pay', { amount: 1 })).toBe('no_match');
    expect([await reasonOf('/denied-by-mcp', {}), await reasonOf('/denied-by-body', {})]).toEqual([
      'explicit_deny',
      'explicit_deny',
    ]);
    expect(backend.ran).toEqual([]);
  });
});
