import { writeManifest } from '../src/policy/manifest.ts';
import type { PolicySpec } from '../src/policy/model.ts';
import { startCluster, type Cluster } from '../test/e2e/parts/cluster.ts';
import { drive, grpcTraffic } from './load.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { jsonFileOf, startKetogate, type Target } from './servers.ts';
import { untilAllowed } from './stalls.ts';
import { median } from './statistics.ts';
import { workload, type Question } from './workloads.ts';

const manifestOf = (spec: PolicySpec): object => writeManifest({ name: spec.id, namespace: 'default', spec });

/** A policy that alone allows its question. */
function newGrant(id: string): [manifest: object, question: Question] {
  const question = { subject: id, resource: '/new', action: 'GET' };
  const spec = { flavor: 'path', effect: 'allow', subjects: [id], resources: ['/new'], actions: ['GET'] };
  return [
    { apiVersion: 'ketogate.dev/v1', kind: 'AccessPolicy', metadata: { name: id, namespace: 'default' }, spec },
    question,
  ];
}

async function createAll(cluster: Cluster, policies: readonly PolicySpec[]): Promise<void> {
  const waiting = policies.values();
  const worker = async (): Promise<void> => {
    for (const spec of waiting) await cluster.create(manifestOf(spec));
  };
  await Promise.all(Array.from({ length: 16 }, worker));
}

/** With the Kubernetes store, on a real API server. That shares the second core with the load. */
export async function measureKubernetes(rig: Rig): Promise<Row[]> {
  const cluster = await startCluster();
  const serve = (...args: string[]): Promise<Target> =>
    startKetogate(rig, ['--dsn', 'kubernetes', ...args], { KUBECONFIG: cluster.kubeconfig });
  const rows = [await oneChange(cluster, await serve('--policies', jsonFileOf(workload('mesh', 100_000))))];

  const small = workload('mesh', 1000);
  await createAll(cluster, small.policies);
  const server = await serve();
  await drive(server, grpcTraffic(small), 15);
  rows.push({
    what: 'start',
    policies: 1000,
    figures: { 'ready s': server.readySeconds, 'peak MiB under load': server.peakMebibytes() },
  });

  // It misses 9,000 new policies and a restart of the API server, and so has to list all again.
  server.child.kill('SIGSTOP');
  await cluster.apiServer.restart();
  await createAll(cluster, workload('mesh', 10_000).policies.slice(1000));
  const [manifest, question] = newGrant('last');
  await cluster.create(manifest);
  await cluster.apiServer.restart();
  server.child.kill('SIGCONT');
  const { slowest } = await untilAllowed(server, question);
  rows.push({ what: 'relist', policies: 10_000, figures: { 'slowest check ms': slowest } });

  await Promise.all([server.stop('SIGKILL'), cluster.stop()]);
  return rows;
}

async function oneChange(cluster: Cluster, server: Target): Promise<Row> {
  const waits: number[] = [];
  for (let n = 0; n < 20; n++) {
    const [manifest, question] = newGrant(`grant-${n}`);
    await cluster.apply(manifest);
    waits.push((await untilAllowed(server, question)).milliseconds);
  }
  await server.stop('SIGKILL');
  return {
    what: 'kubectl apply to allowed',
    policies: 100_000,
    figures: { 'median ms': median(waits), 'slowest of 20 ms': Math.max(...waits) },
  };
}
