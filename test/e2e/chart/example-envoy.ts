import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { request } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createAuthority } from '../../support/certificates.ts';
import { projectRoot } from '../../support/ketogate.ts';
import { freePort, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { binary } from '../parts/binaries.ts';
import { spiffe } from '../parts/envoy.ts';

export const exampleConfig = join(projectRoot, 'examples/envoy/envoy.yaml');

/** Runs the Envoy example before a backend. Only its three port numbers are changed, to free ones. */
export async function startExampleEnvoy(grpcPort: number) {
  const backend = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
  await once(backend, 'listening');
  const port = await freePort();
  const ports: Record<string, number> = { 8443: port, 9191: grpcPort, 8080: (backend.address() as AddressInfo).port };
  const config = readFileSync(exampleConfig, 'utf8').replace(/(?<=port_value: )\d+/g, (written) => `${ports[written]}`);

  const authority = await createAuthority();
  const server = await authority.issue('127.0.0.1');
  const files = { 'envoy.yaml': config, 'ca.crt': authority.cert, 'server.crt': server.cert, 'server.key': server.key };
  const flags = ['--concurrency', '1', '--disable-hot-restart'];
  const envoy = start(await binary('envoy'), ['-c', 'envoy.yaml', ...flags], { cwd: scratchFolder(files) });

  /** The status that `web` gets for a request such as `GET /orders/1`. */
  async function statusFor(line: string): Promise<number> {
    const [method, path] = line.split(' ');
    const client = await authority.issue(spiffe('shop', 'web'));
    const options = { host: '127.0.0.1', port, method, path, ca: authority.cert, agent: false, ...client };
    const [response] = await once(request(options).end(), 'response');
    return response.resume().statusCode;
  }

  await envoy.until(() => statusFor('GET /'));
  return {
    statusFor,
    async stop() {
      await envoy.stop('SIGKILL');
      backend.close();
    },
  };
}
