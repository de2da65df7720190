import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { startServer, type Server } from '../support/ketogate.ts';
import { manifestOf, policy } from '../support/objects.ts';
import { freePort, start, type Running } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { lineWith, Parts } from './envoy/serving.ts';
import { binary } from './parts/binaries.ts';

const parts = new Parts();
const open = policy({ id: 'open', flavor: 'path', subjects: ['guest'], resources: ['/orders'], actions: ['GET'] });
const ports = { grpc: await freePort(), http: await freePort() };
const collector = { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${ports.http}` };
let receiver: Running;

async function serve(env: object) {
  const config = {
    mapping: { identity: [{ anonymous: 'guest' }] },
    log: { decisions: 'all' },
    forwardAuth: { port: 0, dialect: 'envoy' },
  };
  const args = ['--policies', scratchFolder({ 'open.json': manifestOf(open) })];
  return parts.keep(await startServer({ config, args, env: { OTEL_BSP_SCHEDULE_DELAY: '20', ...env } }));
}

const valuesOf = (attributes: any[] = []) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, value.stringValue]));

function spansOf(traceId: string): any[] {
  const batches = receiver.output.stdout
    .split('\n')
    .slice(0, -1)
    .flatMap((line) => JSON.parse(line).resourceSpans);
  return batches.flatMap(({ resource, scopeSpans }) =>
    scopeSpans
      .flatMap(({ spans }: any) => spans)
      .filter((span: any) => span.traceId === traceId)
      .map((span: any) => ({
        ...span,
        service: valuesOf(resource.attributes)['service.name'],
        attributes: valuesOf(span.attributes),
      })),
  );
}

const ask = async ({ forwardAuth }: Server, headers: Record<string, string>) =>
  (await fetch(`http://${forwardAuth}/orders`, { headers })).status;
const traceparent = (digit: string, flags = '01') => ({
  traceparent: `00-${digit.repeat(32)}-${'1'.repeat(16)}-${flags}`,
});

beforeAll(async () => {
  receiver = parts.keep(start(await binary('trace-receiver'), [`127.0.0.1:${ports.grpc}`, `127.0.0.1:${ports.http}`]));
  await receiver.until(() => expect(receiver.output.stderr).toContain('listening'));
}, 900_000);
afterAll(() => parts.stop());

it("shows our span under Envoy's, in a trace that Envoy began, and logs that trace's id", async () => {
  const server = await serve(collector);
  const typed_config = {
    '@type': 'type.googleapis.com/envoy.config.trace.v3.OpenTelemetryConfig',
    grpc_service: { envoy_grpc: { cluster_name: 'collector' } },
    service_name: 'envoy',
  };
  const envoy = await parts.envoy({
    grpc: server.grpc,
    connectionManager: { tracing: { provider: { name: 'envoy.tracers.opentelemetry', typed_config } } },
    edit({ static_resources: { clusters } }) {
      const copy = JSON.stringify(clusters[1]).replaceAll('ketogate', 'collector');
      clusters.push(JSON.parse(copy.replace(/"port_value":\d+/, `"port_value":${ports.grpc}`)));
    },
  });
  expect((await envoy.request('/orders')).status).toBe(200);
  const { traceId, id } = await lineWith(server.logs, { resource: '/orders' });
  await eventually(() => {
    const spans = spansOf(traceId);
    const ours = spans.filter(({ service }) => service === 'ketogate');
    expect(ours.map(({ attributes }) => attributes)).toEqual([
      {
        'ketogate.reason': 'allowed',
        'ketogate.namespace': 'default',
        'ketogate.policy': 'default/open',
        'ketogate.decision_id': id,
      },
    ]);
    const parent = spans.find(({ spanId }) => spanId === ours[0].parentSpanId);
    expect(parent).toMatchObject({ service: 'envoy', name: expect.stringContaining('Check') });
    expect(Math.abs(ours[0].startTimeUnixNano - parent.startTimeUnixNano) / 1e9).toBeLessThan(60);
  });
});

it.each([
  ['http/json', 'a', { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.OTEL_EXPORTER_OTLP_ENDPOINT}/v1/traces` }],
  ['grpc', 'b', { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${ports.grpc}` }],
])('over %s, exports sampled traces alone', async (protocol, digit, endpoint) => {
  const env = { OTEL_EXPORTER_OTLP_PROTOCOL: protocol, OTEL_SERVICE_NAME: 'gate', OTEL_TRACES_SAMPLER: 'always_on' };
  const server = await serve({ ...endpoint, ...env });
  await ask(server, traceparent(digit, '00'));
  await ask(server, traceparent(digit));
  await ask(server, { b3: `${digit.repeat(32)}-${'2'.repeat(16)}-1` });
  const parents = ['1', '2'].map((each) => ({ service: 'gate', parentSpanId: each.repeat(16) }));
  await eventually(() => expect(spansOf(digit.repeat(32))).toMatchObject(parents));
});

it('answers every check while the collector hangs, drops what its queue cannot hold, and still stops', async () => {
  const sockets: Socket[] = [];
  let received = '';
  const hanging = createServer((socket) =>
    sockets.push(socket.on('error', () => undefined).on('data', (bytes) => (received += bytes))),
  );
  await once(hanging.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void (hanging.close(), sockets.forEach((socket) => socket.destroy())));
  const server = await serve({
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(hanging.address() as AddressInfo).port}`,
    OTEL_EXPORTER_OTLP_TIMEOUT: '600000',
    OTEL_BSP_EXPORT_TIMEOUT: '600000',
    OTEL_BSP_MAX_QUEUE_SIZE: '20',
    OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '10',
  });
  for (let round = 0; round < 200; round++) expect(await ask(server, traceparent('c'))).toBe(200);
  // Stopping sends the whole queue.
  expect((await server.stop('SIGINT')).code).toBe(0);
  expect(received.match(/ketogate check/g)!.length).toBeLessThanOrEqual(30);
});

it('warns of a collector that is not there', async () => {
  const server = await serve({
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}`,
    OTEL_EXPORTER_OTLP_TIMEOUT: '200',
  });
  expect(await ask(server, traceparent('d'))).toBe(200);
  await lineWith(server.logs, { msg: 'cannot export spans' });
});
