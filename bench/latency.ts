import { setTimeout as sleep } from 'node:timers/promises';
import { startEnvoy, type Envoy } from '../test/e2e/parts/envoy.ts';
import { startOpa } from './peers.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { jsonFileOf, startEmptyHandler, startKetogate, type Target } from './servers.ts';
import { median, quantile } from './statistics.ts';
import { workload, type Case } from './workloads.ts';

const policies = 100_000;
const requestsPerSecond = 1000;
/** Each has a certificate and connections of its own. */
const callers = 20;

interface Manager {
  http_filters: unknown[];
  access_log: unknown[];
  route_config: { virtual_hosts: { routes: unknown[] }[] };
}

/** Envoy answers by itself and keeps no log, so that little but the check is timed. */
function startFront(authorizer: Target | undefined): Promise<Envoy> {
  const edit = (config: {
    static_resources: { listeners: { filter_chains: { filters: { typed_config: Manager }[] }[] }[] };
  }): void => {
    const filters = config.static_resources.listeners.flatMap((listener) =>
      listener.filter_chains.flatMap((chain) => chain.filters),
    );
    for (const { typed_config: manager } of filters) {
      manager.access_log = [];
      if (!authorizer) manager.http_filters.shift();
      for (const host of manager.route_config.virtual_hosts)
        host.routes = [{ match: { prefix: '' }, direct_response: { status: 200 } }];
    }
  };
  return startEnvoy({ grpc: `127.0.0.1:${authorizer?.grpcPort ?? 1}`, edit });
}

/** Sends on a schedule, whether or not earlier requests have been answered. Gives milliseconds. */
async function timeRequests(envoy: Envoy, cases: readonly Case[], seconds: number): Promise<number[]> {
  const started = performance.now();
  const timings: Promise<number>[] = [];
  for (const { subject, resource, action, allowed } of cases.slice(0, seconds * requestsPerSecond)) {
    if (performance.now() - started < (timings.length * 1000) / requestsPerSecond) await sleep(1);
    const sent = performance.now();
    const timing = envoy.request(resource, { method: action, as: subject }).then(({ status }) => {
      if (status !== (allowed ? 200 : 403)) throw new Error(`${status} for ${subject} ${action} ${resource}`);
      return performance.now() - sent;
    });
    timings.push(timing);
  }
  return Promise.all(timings);
}

export async function measureLatency(rig: Rig): Promise<Row[]> {
  const { opa, rounds, seconds } = rig.settings;
  const mesh = workload('mesh', policies);
  const cases = mesh.cases.map((one, n) => ({
    ...one,
    subject: mesh.cases[Math.floor(n / 4) % callers]?.subject ?? '',
  }));
  const allAllowed = cases.map((one) => ({ ...one, allowed: true }));
  const contenders = [
    { what: 'Envoy alone', target: undefined, cases: allAllowed },
    { what: 'empty grpc-js handler', target: await startEmptyHandler(rig), cases: allAllowed },
    { what: 'ketogate', policies, target: await startKetogate(rig, ['--policies', jsonFileOf(mesh)]), cases },
    ...(opa ? [{ what: 'OPA-Envoy, keyed', policies, target: await startOpa(rig, opa, 'keyed', mesh), cases }] : []),
  ];
  const runs = [];
  for (const contender of contenders)
    runs.push({ ...contender, envoy: await startFront(contender.target), p50: [0], p99: [0] });

  const warmUps = 5;
  for (let round = -warmUps; round < rounds; round++) {
    for (const run of runs) {
      run.target?.child.kill('SIGCONT');
      // The first requests make the certificates and the connections, one at a time.
      for (const { subject, resource } of run.cases.slice(0, 4 * callers))
        await run.envoy.request(resource, { as: subject });
      const timings = await timeRequests(run.envoy, run.cases, seconds);
      run.target?.child.kill('SIGSTOP');
      if (round >= 0) [run.p50[round], run.p99[round]] = [median(timings), quantile(timings, 0.99)];
    }
  }
  await Promise.all(runs.flatMap(({ envoy, target }) => [envoy.stop(), ...(target ? [target.stop('SIGKILL')] : [])]));

  const [alone50, alone99] = [median(runs[0]?.p50 ?? []), median(runs[0]?.p99 ?? [])];
  return runs.map(({ what, policies, p50, p99 }) => ({
    what,
    policies,
    figures: {
      'p50 ms': median(p50),
      'p99 ms': median(p99),
      'added p50': median(p50) - alone50,
      'added p99': median(p99) - alone99,
    },
  }));
}
