import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { createAuthority } from '../../support/certificates.ts';
import type { Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { spiffe, type EnvoyOptions } from '../parts/envoy.ts';
import { outcome, Parts } from './serving.ts';

const as = spiffe('default', 'web');
const authority = await createAuthority();
const folder = scratchFolder({ ...(await authority.issue('127.0.0.1')) });
const tls = { cert: { path: join(folder, 'cert') }, key: { path: join(folder, 'key') } };
const grpcTls = { ca: authority.cert };

const parts = new Parts();
afterEach(() => parts.stop());

const serve = (config = {}) =>
  parts.server([policy({ resources: ['/orders'] })], { ops: { host: '127.0.0.1', port: 0 }, ...config });

const warningWith = (server: Server, text: string) =>
  eventually(() => {
    const lines = server.logs().filter(({ msg }) => msg?.includes(text));
    expect(lines, server.output.stdout).toHaveLength(1);
    return lines[0].msg;
  });

async function failures(server: Server, cause: string) {
  const metrics = await (await fetch(`${server.ops}/metrics`)).text();
  return Number(new RegExp(`^ketogate_grpc_failures_total{cause="${cause}"} (\\d+)`, 'm').exec(metrics)![1]);
}

const withoutHttp2: Partial<EnvoyOptions> = {
  edit: (config) => delete config.static_resources.clusters[1].typed_extension_protocol_options,
};

it.each([
  ['gRPC or HTTP/2 to the REST port', 'rest', {}, {}],
  ['gRPC or HTTP/2 to the REST port', 'rest', {}, withoutHttp2],
  ['gRPC or HTTP/2 to the ops port', 'ops', {}, {}],
  ['TLS to the REST port', 'rest', {}, { grpcTls }],
  ['plaintext to the REST port', 'rest', { serve: { tls } }, {}],
  ['gRPC or HTTP/2 to the REST port', 'rest', { serve: { tls } }, { grpcTls }],
] as const)('names the gRPC port when Envoy speaks %s (%#)', async (mistake, port, config, options) => {
  const server = await serve(config);
  const envoy = await parts.envoy({ grpc: `127.0.0.1:${new URL(server[port]!).port}`, ...options });
  for (let n = 0; n < 3; n++) expect(await outcome(envoy, '/orders', { as })).toBe('503');
  expect(await warningWith(server, mistake)).toContain(`the gRPC port (${server.grpc})`);
});

it.each([
  ['HTTP/1 or TLS to the gRPC port', {}, withoutHttp2],
  ['HTTP/1 or TLS to the gRPC port', {}, { grpcTls }],
  ['to the gRPC port, which has TLS', { grpc: { tls } }, {}],
])('logs and counts a cluster that speaks %s (%#)', async (mistake, config, options) => {
  const server = await serve(config);
  const envoy = await parts.envoy({ grpc: server.grpc, ...options });
  expect(await outcome(envoy, '/orders', { as })).toBe('503');
  await warningWith(server, mistake);
  expect(await failures(server, 'wrong_protocol')).toBeGreaterThan(0);
});

it('names the REST port when a REST client calls the gRPC port', async () => {
  const server = await serve();
  await expect(fetch(`http://${server.grpc}/version`)).rejects.toThrow();
  expect(await warningWith(server, 'to the gRPC port')).toContain(`${new URL(server.rest).port})`);
});

it("asks for an authority when the cluster's name is no host name, and answers once there is one", async () => {
  const server = await serve();
  const name = 'outbound|9191||ketogate.ketogate.svc.cluster.local';
  const ask = async (settings: object) => {
    const envoy = await parts.envoy({
      grpc: server.grpc,
      grpcService: { envoy_grpc: { cluster_name: name, ...settings } },
      edit: (config) => (config.static_resources.clusters[1].name = name),
    });
    return outcome(envoy, '/orders', { as });
  };
  expect(await ask({})).toBe('503');
  await warningWith(server, 'envoy_grpc.authority');
  expect(await failures(server, 'malformed')).toBeGreaterThan(0);
  expect(await ask({ authority: 'ketogate' })).toBe('200');
});

it('logs and counts over 1,000 checks that Envoy cancels, and goes on answering', async () => {
  const server = await serve();
  const envoy = await parts.envoy({ grpc: server.grpc, timeout: '0.3s' });
  const answers = () => eventually(async () => expect(await outcome(envoy, '/orders', { as })).toBe('200'));
  await answers();
  const connections = await envoy.stat('cluster.ketogate.upstream_cx_total');
  server.child.kill('SIGSTOP');
  try {
    for (let round = 0; round < 6; round++) {
      const burst = await Promise.all(Array.from({ length: 200 }, () => outcome(envoy, '/orders')));
      expect(new Set(burst)).toEqual(new Set(['503']));
    }
  } finally {
    server.child.kill('SIGCONT');
  }
  await warningWith(server, 'was cancelled');
  await eventually(async () => expect(await failures(server, 'cancelled')).toBeGreaterThan(500));
  await warningWith(server, 'drops it with all its calls');
  await answers();
  expect(await failures(server, 'connection_dropped')).toBe(1);
  expect(await envoy.stat('cluster.ketogate.upstream_cx_total')).toBe(connections + 1);
});

it('names the method when Envoy asks with ext_proc', async () => {
  const server = await serve();
  const typed_config = {
    '@type': 'type.googleapis.com/envoy.extensions.filters.http.ext_proc.v3.ExternalProcessor',
    grpc_service: { envoy_grpc: { cluster_name: 'ketogate' } },
    message_timeout: '10s',
  };
  const envoy = await parts.envoy({
    grpc: server.grpc,
    edit: ({ static_resources: { listeners } }) =>
      (listeners[1].filter_chains[0].filters[0].typed_config.http_filters[0] = { name: 'ext_proc', typed_config }),
  });
  expect(await outcome(envoy, '/orders')).toBe('500');
  await warningWith(server, '/envoy.service.ext_proc.v3.ExternalProcessor/Process');
});
