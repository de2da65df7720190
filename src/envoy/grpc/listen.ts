import { once } from 'node:events';
import { lstat, rm } from 'node:fs/promises';
import { connect, isIPv6, type AddressInfo, type Server } from 'node:net';
import { resolve } from 'node:path';
import type { Config } from '../../config/schema.ts';
import { InputError, messageOf, quote } from '../../input/problem.ts';

/** A longer path would be cut short without a word. */
const longestSocketPath = process.platform === 'linux' ? 107 : 103;

/** Gives the address that it got: `host:port` or `unix:PATH`. */
export async function listen(server: Server, { host, port, socket }: Config['grpc']): Promise<string> {
  if (socket !== undefined) return listenOnSocket(server, resolve(socket));
  await once(server.listen({ host, port }), 'listening');
  const bound = server.address() as AddressInfo;
  return `${isIPv6(bound.address) ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

async function listenOnSocket(server: Server, path: string): Promise<string> {
  const mistake = (message: string): InputError => new InputError(`grpc.socket: ${quote(path)} ${message}`);
  const length = Buffer.byteLength(path);
  if (length > longestSocketPath) throw mistake(`has ${length} bytes, the limit is ${longestSocketPath}`);
  const present = await lstat(path).catch(() => undefined);
  if (present && !present.isSocket()) throw mistake('exists and is not a socket; choose another path');
  if (present && !(await isStale(path))) throw mistake('is in use; stop the other server or choose another path');
  try {
    if (present) await rm(path);
    // Envoy runs as another user. The folder's permissions say who may connect.
    await once(server.listen({ path, readableAll: true, writableAll: true }), 'listening');
  } catch (error) {
    throw mistake(`cannot be made (${messageOf(error)}); its folder must exist and be writable`);
  }
  return `unix:${path}`;
}

/** A server that was killed leaves its socket file behind. */
function isStale(path: string): Promise<boolean> {
  return new Promise((answer) => {
    const probe = connect(path, () => {
      probe.destroy();
      answer(false);
    });
    probe.on('error', (error: NodeJS.ErrnoException) => answer(error.code === 'ECONNREFUSED'));
  });
}
