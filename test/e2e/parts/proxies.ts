import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { projectRoot } from '../../support/ketogate.ts';
import { freePort, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { binary } from './binaries.ts';
import { startEcho, type Reply, type RequestOptions } from './envoy.ts';

const examples = join(projectRoot, 'examples/forward-auth');

/** The proxies that ask over plain HTTP. nginx and the first Caddy are Debian's. */
export const proxies = {
  nginx: {
    dialect: 'nginx',
    command: async (cwd: string) => ['nginx', '-p', cwd, '-c', 'nginx.conf', '-e', 'stderr', '-g', 'daemon off;'],
  },
  caddy: { dialect: 'forwarded', command: async () => ['caddy', 'run', '--config', 'Caddyfile'] },
  'caddy 2.11.1': {
    dialect: 'forwarded',
    command: async () => [await binary('caddy-2.11.1'), 'run', '--config', 'Caddyfile'],
  },
  traefik: { dialect: 'forwarded', command: async () => [await binary('traefik'), '--configFile=traefik.yaml'] },
  envoy: {
    dialect: 'envoy',
    command: async () => [await binary('envoy'), '-c', 'envoy.yaml', '--concurrency', '1', '--disable-hot-restart'],
  },
};

/** Tells in a header which subject it got, and then echoes the first bytes that it receives. */
function acceptWebSocket({ headers }: IncomingMessage, socket: Duplex) {
  const subject = headers['x-ketogate-subject'] ?? '';
  socket.write(`HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: ${headers.upgrade}\r\nX-Echo: ${subject}\r\n\r\n`);
  socket
    .on('error', () => undefined)
    .on('end', () => socket.end())
    .once('data', (bytes) => socket.end(bytes));
}

/** Runs a proxy in front of an echo backend, from its example with other ports and more patience, after `edit`. */
export async function startProxy(name: keyof typeof proxies, forwardAuth: string, edit = (example: string) => example) {
  const [echo, port] = await Promise.all([startEcho(), freePort()]);
  echo.on('upgrade', acceptWebSocket);
  const ports: Record<string, unknown> = {
    8000: port,
    8080: (echo.address() as AddressInfo).port,
    9193: forwardAuth.split(':')[1],
  };
  const adapted = (file: string) =>
    edit(readFileSync(join(examples, file), 'utf8'))
      .replace(/\b(8000|8080|9193)\b/g, (written) => String(ports[written]))
      .replace('timeout: 0.2s', 'timeout: 10s')
      // Where Debian's nginx keeps these, only root may write.
      .replace(
        'access_log off;',
        (line) =>
          line +
          ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => ` ${kind}_temp_path ${kind};`).join(''),
      );
  const cwd = scratchFolder(Object.fromEntries(readdirSync(examples).map((file) => [file, adapted(file)])));
  const [program, ...args] = await proxies[name].command(cwd);
  const running = start(program!, args, { cwd, env: { PATH: `${process.env.PATH}:/usr/sbin`, HOME: cwd } });

  async function request(path: string, { method, headers, body, from }: RequestOptions = {}): Promise<Reply> {
    const sent = httpRequest({ host: '127.0.0.1', port, path, method, headers, localAddress: from, agent: false });
    const [reply] = (await once(sent.end(body), 'response')) as [IncomingMessage];
    const received = await text(reply);
    const backend = reply.headers['x-echo'] ? JSON.parse(received) : undefined;
    return { status: reply.statusCode!, headers: reply.headers, body: received, backend };
  }

  // Traefik answers 404 until it has read its routes.
  await running.until(async () => {
    if ((await request('/')).status === 404) throw new Error(`${name} has no routes yet`);
  });
  return {
    port,
    request,
    async stop() {
      // nginx's workers would outlive a SIGKILL.
      await running.stop(name === 'nginx' ? 'SIGTERM' : 'SIGKILL');
      echo.close().closeAllConnections();
    },
  };
}
