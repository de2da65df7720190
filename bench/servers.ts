import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { program } from '../test/support/ketogate.ts';
import { freePort } from '../test/support/process.ts';
import { scratchFolder } from '../test/support/scratch.ts';
import type { Row } from './report.ts';
import type { Pinned, Rig } from './rig.ts';
import { manifestsOf, type Workload } from './workloads.ts';

export interface Target extends Pinned {
  readonly grpcPort: number;
  readonly restPort: number;
  /** From the start of the process. */
  readonly readySeconds: number;
}

export interface Ports {
  readonly grpc: string;
  readonly rest: string;
}

/** Starts a server and waits until `readyPath` answers 200, or else until the gRPC port is open. */
export async function startTarget(launch: (ports: Ports) => Pinned, readyPath?: string): Promise<Target> {
  const [grpcPort, restPort] = [await freePort(), await freePort()];
  const started = performance.now();
  const server = launch({ grpc: String(grpcPort), rest: String(restPort) });
  await server.until(async () => {
    if (readyPath === undefined) {
      const socket = connect(grpcPort, '127.0.0.1');
      await once(socket, 'connect');
      socket.destroy();
    } else if (!(await fetch(`http://127.0.0.1:${restPort}${readyPath}`)).ok) throw new Error('not ready');
  }, 180_000);
  const readySeconds = (performance.now() - started) / 1000;
  // The log is read as a container runtime would read it, but only its end is kept.
  let lastWords = '';
  for (const output of [server.child.stdout, server.child.stderr])
    output?.removeAllListeners('data').on('data', (text: string) => (lastWords = text));
  server.child.on('close', (code, signal) => {
    if (signal === 'SIGKILL') return;
    throw new Error(`${server.child.spawnargs.join(' ')} ended with ${String(code ?? signal)}:\n${lastWords}`);
  });
  return { ...server, grpcPort, restPort, readySeconds };
}

/** Mapped files stay resident, so the rest of the peak is private. */
export function memoryOf(target: Target): Row['figures'] {
  const [peak, { shared }] = [target.peakMebibytes(), target.residentMebibytes()];
  return { 'peak MiB': peak, private: peak - shared, shared };
}

export function jsonFileOf(workload: Workload): string {
  const list = { apiVersion: 'v1', kind: 'List', items: manifestsOf(workload) };
  return join(scratchFolder({ 'policies.json': list }), 'policies.json');
}

/** As the Dockerfile sets them. */
const imageFlags = ['--no-maglev', '--v8-pool-size=2'];
const imageEnv = { MALLOC_ARENA_MAX: '1', MALLOC_MMAP_THRESHOLD_: '1048576', NODE_OPTIONS: '--max-semi-space-size=2' };

/** A plain `ketogate serve`: metrics and the default decision log are on. */
export function startKetogate(rig: Rig, args: string[], env?: NodeJS.ProcessEnv): Promise<Target> {
  return startTarget(
    ({ grpc, rest }) =>
      rig.start(rig.settings.node, [...imageFlags, program, 'serve', '--port', rest, '--grpc-port', grpc, ...args], {
        ...imageEnv,
        ...env,
      }),
    '/health/ready',
  );
}

export function startEmptyHandler(rig: Rig): Promise<Target> {
  const script = rig.bundle('empty-grpc');
  return startTarget(({ grpc }) => rig.start(rig.settings.node, [script, grpc]));
}

export function startBareHttp(rig: Rig): Promise<Target> {
  const script = rig.bundle('bare-http');
  return startTarget(({ rest }) => rig.start(rig.settings.node, [script, rest]), '/');
}
