import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, createServer, type Server } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.ts';
import { InputError, messageOf, quote } from '../../input/problem.ts';
import type { Logger } from '../../telemetry/types.ts';

type TlsFiles = NonNullable<Config['grpc']['tls']>;

interface Pems {
  readonly cert: string;
  readonly key: string;
  readonly ca: string | undefined;
}

// Polling also sees the swap of a symbolic link, which is how a mounted Secret changes.
const pollInterval = 1000;
const handshakeTimeout = 10_000;

/** A TLS server that follows its files. While they are unusable, as in the middle of a change, it keeps the old ones. */
export async function createTlsServer(files: TlsFiles, log: Logger): Promise<Server> {
  let inForce = await readPems(files);
  let lastFailure: string | undefined;
  const mutual = files.clientCa !== undefined;
  const server = createServer({ ...inForce, ALPNProtocols: ['h2'], requestCert: mutual, handshakeTimeout });
  server.on('tlsClientError', (error, socket) => {
    log.debug({ cause: error.message }, 'a TLS handshake on the gRPC port failed');
    socket.destroy();
  });

  // A client that does not ask for HTTP/2 never gets a session, which would handle its errors.
  server.on('secureConnection', (socket) => socket.on('error', () => socket.destroy()));

  const reload = async (): Promise<void> => {
    try {
      const pems = await readPems(files, inForce);
      lastFailure = undefined;
      if (pems === inForce) return;
      server.setSecureContext(pems);
      inForce = pems;
      log.info('reloaded grpc.tls');
    } catch (error) {
      const cause = messageOf(error);
      if (cause !== lastFailure) log.warn({ cause }, 'cannot reload grpc.tls; the old certificates stay in force');
      lastFailure = cause;
    }
  };
  const timer = setInterval(() => void reload(), pollInterval).unref();
  return server.on('close', () => clearInterval(timer));
}

/** Gives `known` itself if the files still hold that. */
async function readPems(files: TlsFiles, known?: Pems): Promise<Pems> {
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
