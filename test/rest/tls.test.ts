import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/certificates.ts';
import { startServer, type Server } from '../support/ketogate.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { instance } from './instance.ts';

const [first, second] = await Promise.all([createAuthority('first'), createAuthority('second')]);
const [pair, renewed] = await Promise.all([first.issue('127.0.0.1'), second.issue('127.0.0.1')]);
const inline = (pem: string) => ({ base64: Buffer.from(pem).toString('base64') });

async function serveWith(tls: object) {
  const server = await startServer({ config: { serve: { tls } } });
  onTestFinished(async () => void (await server.stop()));
  return server;
}

async function status({ rest }: Server, ca: string) {
  const [answer] = await once(get(`${rest}/health/alive`, { ca, agent: false }), 'response');
  return answer.resume().statusCode;
}

test('a certificate is taken as base64, and plain HTTP is not served beside it', async () => {
  const server = await serveWith({ cert: inline(pair.cert), key: inline(pair.key) });
  expect(await status(server, first.cert)).toBe(200);
  await expect(fetch(`${server.rest.replace('https', 'http')}/health/alive`)).rejects.toThrow();
});

test('a certificate in files is renewed once both files are there', async () => {
  const folder = scratchFolder({ ...pair });
  const server = await serveWith({ cert: { path: join(folder, 'cert') }, key: { path: join(folder, 'key') } });
  writeFileSync(join(folder, 'cert'), renewed.cert);
  await eventually(() => expect(server.output.stdout).toContain('keeping the last REST certificate'));
  expect(await status(server, first.cert)).toBe(200);
  writeFileSync(join(folder, 'key'), renewed.key);
  expect(await eventually(() => status(server, second.cert))).toBe(200);
});

test("empty values, as in Keto's sample config, mean no TLS", async () => {
  const { app } = await instance({ config: { serve: { tls: { cert: { path: '' }, key: { base64: '' } } } } });
  expect(app.server).not.toHaveProperty('setSecureContext');
});

test.each([
  [{ cert: inline(pair.cert) }, 'serve.tls.key: set either path or base64'],
  [{ cert: { path: 'no-such-file' }, key: inline(pair.key) }, 'serve.tls.cert.path: cannot be read'],
  [{ cert: inline(pair.cert), key: { base64: '!' } }, 'serve.tls.key: is empty'],
  [{ cert: inline(pair.cert), key: inline(renewed.key) }, 'serve.tls: expected a PEM certificate and its key'],
])('half a configuration stops start-up, and never falls back to plain HTTP: %#', async (tls, message) => {
  await expect(instance({ config: { serve: { tls } } })).rejects.toThrow(message);
});
