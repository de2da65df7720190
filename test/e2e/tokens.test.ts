import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startServer } from '../support/ketogate.ts';
import { policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { lineWith, outcome, Parts } from './envoy/serving.ts';
import { startCluster } from './parts/cluster.ts';
import { spiffe } from './parts/envoy.ts';
import { startOpenIdProvider, type OpenIdProvider } from './parts/openid.ts';

const parts = new Parts();
const web = spiffe('shop', 'web');
let provider: OpenIdProvider;

beforeAll(async () => {
  const early = { nbf: Math.round(Date.now() / 1000) + 500 };
  provider = parts.keep(await startOpenIdProvider({ maria: { email: 'Maria@Shop.example', ...early }, robot: {} }));
});

afterAll(() => parts.stop());

const bearing = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
const keysLoaded = async (rest: string) =>
  /^ketogate_issuer_keys_loaded.* (\d)$/m.exec(await (await fetch(`${rest}/metrics`)).text())?.[1];

async function guardedBy(jwt: object) {
  const server = await parts.server([policy()], { mapping: { identity: [{ jwt }, 'principal'] } });
  const envoy = await parts.envoy({ grpc: server.grpc });
  const subjectOf = async (...request: Parameters<typeof envoy.request>) => {
    const { status, backend } = await envoy.request(...request);
    return backend?.headers['x-ketogate-subject'] ?? status;
  };
  return { server, envoy, subjectOf };
}

it("takes a provider's tokens from each place, by discovery and through a rotation of its keys", async () => {
  const { server, subjectOf } = await guardedBy({
    issuer: provider.source.issuer,
    audienceClaim: 'client_id',
    audiences: ['maria', 'robot'],
    claim: ['email', 'client_id'],
    lowercase: true,
    leeway: '10m',
    challenge: true,
    ignoreForeignTokens: true,
    tokenFrom: [
      { header: 'authorization' },
      { cookie: 'session' },
      { header: 'x-id-token' },
      { query: 'access_token' },
    ],
  });
  const [maria, robot] = [await provider.tokenFor('maria'), await provider.tokenFor('robot')];
  await eventually(async () => expect(await keysLoaded(server.rest)).toBe('1'));
  expect(await subjectOf('/', bearing(maria))).toBe('user:maria@shop.example');
  expect(await subjectOf('/', { headers: { cookie: `session=${robot}` } })).toBe('user:robot');
  expect(await subjectOf('/', { headers: { 'x-id-token': robot } })).toBe('user:robot');
  expect(await subjectOf(`/?access_token=${robot}`)).toBe('user:robot');
  expect(await subjectOf('/', { ...bearing('opaque'), as: web })).toBe(web);
  expect(await subjectOf('/')).toBe(401);

  await provider.rotate();
  const renewed = await provider.tokenFor('robot');
  await eventually(async () => expect(await subjectOf('/', bearing(renewed))).toBe('user:robot'));
  await eventually(async () => expect(await subjectOf('/', bearing(robot))).toBe(401));
  expect(server.output.stdout).not.toContain('eyJ');
});

it("refuses a provider's DPoP-bound token under either scheme, unless allowBoundTokens is set", async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const dpop = await new SignJWT({ htm: 'POST', htu: `${provider.source.issuer}/token`, jti: 'once' })
    .setIssuedAt()
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
    .sign(privateKey);
  const token = await provider.tokenFor('robot', {}, { dpop });
  for (const allowBoundTokens of [false, true]) {
    const { server, subjectOf } = await guardedBy({ ...provider.source, allowBoundTokens });
    await eventually(async () => expect(await keysLoaded(server.rest)).toBe('1'));
    for (const scheme of ['Bearer', 'DPoP']) {
      const request = { as: web, headers: { authorization: `${scheme} ${token}` } };
      expect(await subjectOf('/', request)).toBe(allowBoundTokens ? 'user:robot' : 401);
    }
  }
});

it('names the expected and the received audience, and shows an issuer whose keys never loaded', async () => {
  const token = await provider.tokenFor('robot');
  const wrong = await guardedBy({ ...provider.source, audiences: ['blog'] });
  await eventually(async () => expect(await outcome(wrong.envoy, '/', bearing(token))).toBe('401 bad_token'));
  await lineWith(wrong.server.logs, { detail: `the token's claim "aud" is "shop", expected "blog"` });

  const misnamed = await parts.server([], {
    mapping: { identity: [{ jwt: { issuer: `${provider.source.issuer}/`, audiences: ['shop'] } }] },
  });
  await eventually(() => expect(misnamed.output.stdout).toContain('the discovery document names the issuer'));
  expect(await keysLoaded(misnamed.rest)).toBe('0');
});

it("takes Kubernetes' service account tokens, with the cluster's CA and a token, through a proxy", async () => {
  const cluster = parts.keep(await startCluster({ crds: false }));
  const tokenFile = join(scratchFolder(), 'token');
  writeFileSync(tokenFile, await cluster.tokenFor('default', 'ketogate'));
  const issuer = 'https://kubernetes.default.svc';
  const jwt = { issuer, audiences: [issuer], jwks: `${cluster.url}/openid/v1/jwks`, caFile: cluster.caFile, tokenFile };
  const { subjectOf } = await guardedBy(jwt);
  const token = await cluster.tokenFor('shop', 'web');
  await eventually(async () =>
    expect(await subjectOf('/', bearing(token))).toBe('user:system:serviceaccount:shop:web'),
  );

  const tunnels: string[] = [];
  const proxy = createServer().on('connect', ({ url }, client) => {
    tunnels.push(url!);
    const upstream = connect(cluster.port, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'));
    client
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .on('error', () => client.destroy())
      .pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  parts.keep({ stop: async () => proxy.close() });
  const HTTPS_PROXY = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  for (const [settings, env, expected] of [
    [{}, {}, 0],
    [{ proxy: true }, { NO_PROXY: '127.0.0.1' }, 0],
    [{ proxy: true }, {}, 1],
  ] as const) {
    const config = { mapping: { identity: [{ jwt: { ...jwt, ...settings } }] } };
    const server = parts.keep(await startServer({ config, env: { HTTPS_PROXY, ...env } }));
    await eventually(async () => expect(await keysLoaded(server.rest)).toBe('1'));
    expect(tunnels).toHaveLength(expected);
  }
});
