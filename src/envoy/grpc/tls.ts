import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, createServer, type Server } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.ts';
import { InputError, messageOf, quote } from '../../input/problem.ts';
import type { TimeLimits } from '../../net/time-limits.ts';
import { reloadTls } from '../../net/tls.ts';
import { wrongProtocolOf } from '../../net/wrong-protocol.ts';
import type { Logger } from '../../telemetry/types.ts';
import type { ReportFailure } from './failures.ts';

type TlsFiles = NonNullable<Config['grpc']['tls']>;

interface GrpcPems {
  readonly cert: string;
  readonly key: string;
  readonly ca: string | undefined;
}

/** A TLS server that reloads its certificates when their files change. */
export async function createTlsServer(
  files: TlsFiles,
  log: Logger,
  report: ReportFailure,
  { request: handshakeTimeout }: TimeLimits,
): Promise<Server> {
  const initial = await readPems(files);
  const mutual = files.clientCa !== undefined;
  const server = createServer({ ...initial, ALPNProtocols: ['h2'], requestCert: mutual, handshakeTimeout });
  server.on('tlsClientError', (error, socket) => {
    log.debug({ cause: error.message }, 'a TLS handshake on the gRPC port failed');
    if (wrongProtocolOf(error)) report('wrong_protocol');
    socket.destroy();
  });

  server.on('secureConnection', (socket) => {
    // A client that does not ask for HTTP/2 never gets a session, which would handle its errors.
    socket.on('error', () => socket.destroy());
    // A probe that only shakes hands offers no protocol either.
    if (socket.alpnProtocol !== 'h2') socket.once('data', () => report('wrong_protocol'));
  });

  reloadTls(server, {
    initial,
    read: (current) => readPems(files, current),
    onReload: () => log.info('reloaded grpc.tls'),
    onFailure: (cause) => log.warn({ cause }, 'cannot reload grpc.tls; the old certificates stay in force'),
  });
  return server;
}

/** Skips the checks if the files still hold `known`. */
async function readPems(files: TlsFiles, known?: GrpcPems): Promise<GrpcPems> {
  const about = async <Value>(name: keyof TlsFiles, what: string, work: () => Value): Promise<Awaited<Value>> => {
    try {
      return await work();
    } catch (error) {
      throw new InputError(`grpc.tls.${name}.path: ${quote(files[name]?.path ?? '')} ${what} (${messageOf(error)})`);
    }
  };
  const read = (name: keyof TlsFiles, path: string): Promise<string> =>
    about(name, 'cannot be read', () => readFile(path, 'utf8'));
  const cert = await read('cert', files.cert.path);
  const key = await read('key', files.key.path);
  const ca = files.clientCa && (await read('clientCa', files.clientCa.path));
  const pems = { cert, key, ca };
  if (known && isDeepStrictEqual(pems, known)) return known;

  const certificate = await about('cert', 'is not a PEM certificate', () => new X509Certificate(cert));
  const privateKey = await about('key', 'is not a PEM key without a passphrase', () => createPrivateKey(key));
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new InputError(`grpc.tls.key.path: ${quote(files.key.path)} is not the key of ${quote(files.cert.path)}`);
  }
  // Node would take an empty file for "trust every public CA".
  if (ca !== undefined) await about('clientCa', 'is not a PEM certificate', () => new X509Certificate(ca));
  await about('cert', 'cannot be used', () => createSecureContext(pems));
  return pems;
}
