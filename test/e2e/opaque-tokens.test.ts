import { afterAll, expect, it, onTestFinished } from 'vitest';
import { field, mapperOf } from '../request/mapped.ts';
import { connectGrpc } from '../support/grpc.ts';
import { keptByEach } from '../support/heap.ts';
import { activeAnswer, startEndpoint } from '../support/introspection.ts';
import { policy } from '../support/objects.ts';
import { eventually } from '../support/wait.ts';
import { outcome, Parts } from './envoy/serving.ts';
import { startOpenIdProvider } from './parts/openid.ts';

const parts = new Parts();
const objects = [policy({ flavor: 'path', subjects: ['user:maria'], resources: ['/orders'], actions: ['GET'] })];
const bearer = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });

afterAll(() => parts.stop());

it("takes a real provider's opaque token, until cacheFor after its revocation", async () => {
  const provider = parts.keep(await startOpenIdProvider({ 'the gate': {}, maria: {}, ken: {} }));
  const identity = [{ introspection: { ...provider.introspection, cacheFor: '1s' } }];
  const server = await parts.server(objects, { mapping: { identity } });
  const envoy = await parts.envoy({ grpc: server.grpc, destination: null });
  const token = await provider.opaqueTokenFor('maria');
  expect(token).not.toContain('.');
  expect(await outcome(envoy, '/orders', bearer(token))).toBe('200');
  expect(await outcome(envoy, '/orders', bearer(await provider.opaqueTokenFor('ken')))).toBe('403 no_match');
  expect(await outcome(envoy, '/orders', bearer('junk'))).toBe('401 bad_token');

  await provider.revoke('maria', token);
  const revokedAt = performance.now();
  await eventually(() => expect(performance.now() - revokedAt).toBeGreaterThan(1000));
  expect(await outcome(envoy, '/orders', bearer(token))).toBe('401 bad_token');
  expect(server.output.stdout).not.toContain(token);
});

it('serves a cached token while the endpoint hangs and junk floods in', async () => {
  const endpoint = parts.keep(await startEndpoint({ good: activeAnswer, late: activeAnswer }));
  const identity = [{ introspection: { ...endpoint.source, cacheFor: '1h' } }];
  const server = await parts.server(objects, { mapping: { identity }, log: { decisions: 'none' } });
  const envoy = await parts.envoy({ grpc: server.grpc, destination: null, timeout: '4s' });
  expect(await outcome(envoy, '/orders', bearer('good'))).toBe('200');
  endpoint.fault = () => undefined;
  // Our own answer, before Envoy's timeout.
  expect(await outcome(envoy, '/orders', bearer('late'))).toBe('503 not_ready');

  const client = connectGrpc(server.grpc);
  const reasonFor = async (token: string) => (await client.check({ path: '/orders', ...bearer(token) })).reason;
  for (let round = 0; round < 2; round++) {
    const junk = Array.from({ length: 400 }, (_, at) => reasonFor(`junk-${round}-${at}`));
    expect(await reasonFor('good')).toBe('allowed');
    expect(new Set(await Promise.all(junk))).toEqual(new Set(['not_ready']));
  }
  client.close();
  expect(endpoint.asked.length).toBeLessThan(600);
});

it('keeps next to nothing of junk that floods in while the endpoint hangs', async () => {
  const endpoint = parts.keep(await startEndpoint());
  endpoint.fault = () => undefined;
  const mapper = mapperOf({ identity: [{ introspection: endpoint.source }] });
  onTestFinished(() => mapper.stop());
  await mapper.start();
  const [tokens, length] = [1000, 15_000];
  const flood = (round: number) =>
    Promise.all(
      Array.from({ length: tokens }, (_, at) =>
        field('subject', mapper, bearer(`${round}-${at}-`.padEnd(length, 'x'))),
      ),
    );
  expect(await keptByEach(5, flood)).toBeLessThan((tokens * length) / 10);
});
