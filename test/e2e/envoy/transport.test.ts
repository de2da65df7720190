import { once } from 'node:events';
import { renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { createAuthority } from '../../support/certificates.ts';
import { policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { spiffe, type EnvoyOptions } from '../parts/envoy.ts';
import { lineWith, outcome, Parts } from './serving.ts';

const as = spiffe('default', 'web');
const objects = [policy({ resources: ['/orders'] })];

const parts = new Parts();
afterEach(() => parts.stop());

it('is asked over a Unix socket, also after a restart that left the file behind', async () => {
  const config = { grpc: { socket: join(scratchFolder(), 's') } };
  const first = await parts.server(objects, config);
  const envoy = await parts.envoy({ grpc: first.grpc });
  expect(await outcome(envoy, '/orders', { as })).toBe('200');
  await first.stop('SIGKILL');
  expect(await outcome(envoy, '/orders', { as })).toBe('503');
  await parts.server(objects, config);
  expect(await outcome(envoy, '/vault', { as })).toBe('403 no_match');
});

it('is asked over TLS, and over mutual TLS with certificates that reload', async () => {
  const [old, next] = await Promise.all([createAuthority('old'), createAuthority('next')]);
  const folder = scratchFolder({ ...(await old.issue('127.0.0.1')), clientCa: old.cert });
  const [cert, key, clientCa] = ['cert', 'key', 'clientCa'].map((name) => ({ path: join(folder, name) }));
  const ask = async (grpc: string, grpcTls: EnvoyOptions['grpcTls']) =>
    outcome(await parts.envoy({ grpc, grpcTls }), '/orders', { as });

  const oneWay = await parts.server(objects, { grpc: { tls: { cert, key } } });
  expect(await ask(oneWay.grpc, { ca: old.cert })).toBe('200');
  const mutual = await parts.server(objects, { grpc: { tls: { cert, key, clientCa } } });
  expect(await ask(mutual.grpc, { ca: old.cert })).toBe('503');
  expect(await ask(mutual.grpc, { ca: old.cert, ...(await old.issue(as)) })).toBe('200');

  const renewed = { clientCa: next.cert, ...(await next.issue('127.0.0.1')) };
  for (const [name, text] of Object.entries(renewed)) writeFileSync(join(folder, name), text);
  await lineWith(mutual.logs, { msg: 'reloaded grpc.tls' });
  const envoy = await parts.envoy({ grpc: mutual.grpc, grpcTls: { ca: next.cert, ...(await next.issue(as)) } });
  await eventually(async () => expect(await outcome(envoy, '/orders', { as })).toBe('200'));
  expect(await ask(mutual.grpc, { ca: next.cert, ...(await old.issue(as)) })).toBe('503');
});

it("turns unhealthy for Envoy's gRPC health check on SIGTERM, and still decides", async () => {
  const server = await parts.server(objects, { shutdown: { delay: '5m' } });
  const envoy = await parts.envoy({ grpc: server.grpc, healthChecks: true });
  const healthy = () => envoy.stat('cluster.ketogate.membership_healthy');
  await eventually(async () => expect(await healthy()).toBe(1));
  server.child.kill('SIGTERM');
  await eventually(async () => expect(await healthy()).toBe(0));
  // With no healthy replica left, Envoy asks the unhealthy ones.
  expect(await outcome(envoy, '/orders', { as })).toBe('200');
  await server.stop('SIGKILL');
});

it('answers a burst that Envoy sends on a new connection before it knows our limits', async () => {
  const server = await parts.server(objects);
  const envoy = await parts.envoy({ grpc: server.grpc, timeout: '60s' });
  server.child.kill('SIGSTOP');
  const burst = Promise.all(Array.from({ length: 400 }, () => outcome(envoy, '/orders')));
  await eventually(async () => expect(await envoy.stat('http.plain.downstream_rq_active')).toBe(400)).finally(() =>
    server.child.kill('SIGCONT'),
  );
  expect(new Set(await burst)).toEqual(new Set(['403 no_identity']));
});

it('fails no call on its way when it closes under a connection that Envoy is using', async () => {
  // As behind a Service: the address leads to the next replica, but the open connection sticks to the old one.
  const folder = scratchFolder();
  const address = join(folder, 'service');
  const startReplica = async (name: string) => {
    const replica = await parts.server(objects, { grpc: { socket: join(folder, name) } });
    symlinkSync(name, `${address}.next`);
    renameSync(`${address}.next`, address);
    return replica;
  };
  let replica = await startReplica('first');
  const envoy = await parts.envoy({ grpc: `unix:${address}` });
  const outcomes: string[] = [];
  let running = true;
  const clients = Array.from({ length: 16 }, async () => {
    while (running) outcomes.push(await outcome(envoy, '/orders', { as }));
  });
  const trafficFlows = (seen = outcomes.length) => eventually(() => expect(outcomes.length).toBeGreaterThan(seen + 50));
  for (const name of ['second', 'third', 'fourth']) {
    const old = replica;
    await trafficFlows();
    replica = await startReplica(name);
    expect(await old.stop()).toMatchObject({ code: 0 });
  }
  await trafficFlows();
  running = false;
  await Promise.all(clients);
  expect(outcomes.filter((it) => it !== '200')).toEqual([]);
});

it('is told the scheme that a client of cleartext HTTP/2 chose, as the docs warn', async () => {
  const server = await parts.server([policy({ when: 'request.scheme == "https"' })], {
    mapping: { identity: ['anonymous'] },
  });
  const session = connect(`http://127.0.0.1:${(await parts.envoy({ grpc: server.grpc })).ports.plain}`);
  const statusFor = async (scheme: string) =>
    (await once(session.request({ ':scheme': scheme }).resume(), 'response'))[0][':status'];
  expect([await statusFor('http'), await statusFor('https')]).toEqual([403, 200]);
  session.destroy();
});
