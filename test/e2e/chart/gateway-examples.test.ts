import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { projectRoot, startServer } from '../../support/ketogate.ts';
import { freePort, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Parts } from '../envoy/serving.ts';
import { binary, gatewayApiCrds } from '../parts/binaries.ts';
import { startCluster } from '../parts/cluster.ts';
import { startEcho } from '../parts/envoy.ts';
import { startOpenIdProvider } from '../parts/openid.ts';
import { manifestsIn, ofKind, render } from './helm.ts';

const parts = new Parts();
const examples = join(projectRoot, 'examples');
const example = (file: string) => readFileSync(join(examples, file), 'utf8');

afterAll(() => parts.stop());

test("the ExternalAuth example passes Gateway API's CRDs, and leads to the chart's gRPC port", async () => {
  const cluster = await startCluster({ crds: false });
  onTestFinished(() => cluster.stop());
  await cluster.kubectl(['create', '-f', await gatewayApiCrds()]);
  await cluster.kubectl(['wait', '--for=condition=Established', '--timeout=2m', 'crd', '--all']);
  await cluster.namespace('ketogate', 'shop');
  await cluster.kubectl(['apply', '--validate=strict', '-f', join(examples, 'gateway-api')]);
  const route = example('gateway-api/route.yaml');
  await expect(cluster.apply(route.replace('protocol: GRPC', 'protocol: HTTP'))).rejects.toThrow('protocol');

  const { metadata, spec } = ofKind(await render(), 'Service');
  const { name, namespace } = metadata;
  const { port } = spec.ports.find((candidate: any) => candidate.name.startsWith('grpc-'));
  expect(manifestsIn(route)[0].spec.rules[0].filters[0].externalAuth.backendRef).toEqual({ name, namespace, port });
  expect(parse(example('gateway-api/grant.yaml'))).toMatchObject({ metadata: { namespace }, spec: { to: [{ name }] } });
});

test('the Envoy example with bearer tokens asks for a token, and goes by its groups', async () => {
  const provider = parts.keep(await startOpenIdProvider({ maria: { groups: ['support'] }, ken: {} }));
  const config = parse(example('envoy-tokens/ketogate.yaml').replace('https://id.example', provider.source.issuer));
  const server = parts.keep(
    await startServer({ config, args: ['--policies', join(examples, 'recipes/token-group.yaml')] }),
  );
  const echo = await startEcho();
  onTestFinished(() => echo.close().closeAllConnections());
  const ports: Record<string, unknown> = {
    8000: await freePort(),
    8080: (echo.address() as AddressInfo).port,
    9191: server.grpc.split(':')[1],
  };
  const adapted = example('envoy-tokens/envoy.yaml')
    .replace(/(?<=port_value: )\d+/g, (written) => `${ports[written]}`)
    .replace('timeout: 0.2s', 'timeout: 10s');
  const flags = ['-c', 'envoy.yaml', '--concurrency', '1', '--disable-hot-restart'];
  const envoy = parts.keep(start(await binary('envoy'), flags, { cwd: scratchFolder({ 'envoy.yaml': adapted }) }));
  const get = async (account?: string) =>
    fetch(`http://127.0.0.1:${ports[8000]}/orders/42`, {
      headers: account ? { authorization: `Bearer ${await provider.tokenFor(account)}` } : {},
    });

  await envoy.until(async () => expect((await get('maria')).status).toBe(200));
  expect((await get('ken')).status).toBe(403);
  const { status, headers } = await get();
  expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
});
