import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createAuthority } from '../support/certificates.ts';
import { freePort } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { byForm } from './parts/form.ts';
import { startInstance } from './parts/instance.ts';
import { worldInFile } from './parts/policy-file.ts';
import { judgedTraffic } from './parts/traffic.ts';

const restarts = byForm({ short: 2, full: 10 });

async function certificates() {
  const authority = await createAuthority();
  const folder = scratchFolder({ ...(await authority.issue('127.0.0.1')) });
  const [cert, key] = ['cert', 'key'].map((name) => ({ path: join(folder, name) }));
  return { tls: { cert, key }, grpcTls: { ca: authority.cert } };
}

it.each(['plaintext', 'TLS'])('fails no request while two replicas are restarted in turn, over %s', async (over) => {
  const { world, args } = await worldInFile();
  const { tls, grpcTls } = over === 'TLS' ? await certificates() : {};
  // The delay is for Envoy's health check to see the replica go, as a Service's endpoints would.
  const startReplica = (port: number) =>
    startInstance({ args, config: { grpc: { port, tls }, shutdown: { delay: '2s' } } });
  const ports = [await freePort(), await freePort()];
  const replicas = await Promise.all(ports.map(startReplica));
  const traffic = await judgedTraffic(world, { grpc: replicas.map(({ grpc }) => grpc), grpcTls, healthChecks: true });
  const bothHealthy = () =>
    eventually(async () => expect(await traffic.envoy.stat('cluster.ketogate.membership_healthy')).toBe(2));

  for (let restart = 0; restart < restarts; restart++) {
    const turn = restart % 2;
    await bothHealthy();
    await traffic.flows();
    const { code, stdout } = await replicas[turn]!.stop('SIGTERM');
    expect(code).toBe(0);
    expect(stdout, 'it had its share of the traffic').toContain('explicit_deny');
    replicas[turn] = await startReplica(ports[turn]!);
  }
  await bothHealthy();
  // Left to the end of the test, the newest replicas would be killed first.
  await traffic.stop();
});
