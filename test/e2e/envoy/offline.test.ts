import { afterAll, beforeAll, expect, it } from 'vitest';
import { spawnKetogate, type Server } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import type { Envoy } from '../parts/envoy.ts';
import { outcome, Parts } from './serving.ts';

const host = 'Shop.Example:8080';

/** The headers that the client sends, a header's name, an expression for its value, and whether a check sees that. */
const cases: [Record<string, string>, string, string, boolean][] = [
  [{}, 'host', '^', false],
  [{}, ':authority', `^${host}$`, true],
  [{}, ':path', String.raw`^/\d+/a%20b\?x=1$`, true],
  [{}, ':method', '^GET$', true],
  [{}, ':scheme', '^http$', true],
  [{}, 'x-forwarded-proto', '^http$', true],
  [{ 'X-Forwarded-Proto': 'HTTPS' }, ':scheme', '^https$', true],
  [{ 'X-Forwarded-Proto': 'ftp' }, ':scheme', '^http$', true],
  [{}, 'x-request-id', '^[0-9a-f-]{36}$', true],
  [{ 'x-request-id': 'mine' }, 'x-request-id', '^mine$', true],
  [{}, 'x-forwarded-for', '^', false],
  [{ 'X-Env': ' prod\t' }, 'x-env', '^prod$', true],
  [{ 'X-Env': '' }, 'x-env', '^$', true],
  [{ connection: 'keep-alive' }, 'connection', '^', false],
  [{ connection: 'keep-alive, X-Hop', 'x-hop': '1' }, 'x-hop', '^', false],
  [{ 'keep-alive': 'timeout=5' }, 'keep-alive', '^', false],
  [{ 'proxy-connection': 'close' }, 'proxy-connection', '^', false],
  [{ 'transfer-encoding': 'chunked' }, 'transfer-encoding', '^', false],
  [{ expect: '100-continue' }, 'expect', '^', false],
  [{ upgrade: 'websocket' }, 'upgrade', '^', false],
  [{ connection: 'Upgrade', upgrade: 'websocket' }, 'upgrade', '^websocket$', true],
  [{ te: 'gzip' }, 'te', '^', false],
  [{ te: 'gzip, trailers' }, 'te', '^trailers$', true],
];

// Each case has a deny of its own, so the reason tells whether its condition held: explicit_deny, or else no_match.
const denies = cases.map(([, name, matches], at) => {
  const conditions = [{ key: `header.${name}`, type: 'StringMatchCondition', options: { matches } }];
  return policy({ id: `case-${at}`, flavor: 'path', effect: 'deny', resources: [`/${at}/**`], conditions });
});
const requests = cases.map(([headers], at) => ({ path: `/${at}/a%20b?x=1`, headers: { host, ...headers } }));
const reasons = cases.map(([, , , holds]) => (holds ? 'explicit_deny' : 'no_match'));
const config = { mapping: { identity: ['anonymous'] } };

const parts = new Parts();
let server: Server;
let envoy: Envoy;

beforeAll(async () => {
  server = await parts.server(denies, config);
  const connectionManager = { upgrade_configs: [{ upgrade_type: 'websocket' }] };
  envoy = await parts.envoy({ grpc: server.grpc, connectionManager });
});

afterAll(() => parts.stop());

it.each(cases.map(([sent, name], at) => [name, sent, at] as const))(
  'Envoy and /v1/explain agree on header.%s, given %j',
  async (_name, _sent, at) => {
    const request = requests[at]!;
    const reply = await fetch(`${server.rest}/v1/explain`, { method: 'POST', body: JSON.stringify({ request }) });
    expect(await outcome(envoy, request.path, request)).toBe(`403 ${reasons[at]}`);
    expect(await reply.json()).toMatchObject({ reason: reasons[at] });
  },
);

it('so do test and check', async () => {
  const tests = requests.map((request, at) => ({ request, expect: 'denied', reason: reasons[at] }));
  const cwd = scratchFolder({ 'all.json': denies.map(manifestOf), 'config.json': config, 'a.test.json': { tests } });
  expect((await spawnKetogate(['test', '.', '-c', 'config.json'], { cwd })).stdout).toContain(
    `${cases.length} passed, 0 failed`,
  );
  for (const at of [0, 1, 2]) {
    const flags = ['--path', requests[at]!.path, '--header', `Host: ${host}`, '--explain', '--json'];
    const { stdout } = await spawnKetogate(['check', '-c', 'config.json', '--policies', 'all.json', ...flags], { cwd });
    expect(JSON.parse(stdout).reason).toBe(reasons[at]);
  }
});
