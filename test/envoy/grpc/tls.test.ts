import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { expect, it } from 'vitest';
import { createAuthority } from '../../support/certificates.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { started } from './started.ts';

const [old, next] = await Promise.all([createAuthority('old'), createAuthority('next')]);
const [oldPair, nextPair] = await Promise.all([old.issue('localhost'), next.issue('localhost')]);

function filesOf(contents: Record<string, string>) {
  const folder = scratchFolder(contents);
  const tls: any = Object.fromEntries(Object.keys(contents).map((name) => [name, { path: join(folder, name) }]));
  return { tls, write: (name: string, text: string) => writeFileSync(join(folder, name), text) };
}

it('keeps the old pair while the new one is half written, then takes the new one', async () => {
  const { tls, write } = filesOf({ ...oldPair });
  const { connect, log } = await started({ tls });
  const longLived = connect({ ca: old.cert });
  expect(await longLived.health()).toBe('SERVING');
  await expect(connect().health()).rejects.toThrow('UNAVAILABLE');

  write('cert', nextPair.cert);
  await eventually(() => expect(log.warn.mock.lastCall[0].cause).toContain('is not the key of'));
  expect(await connect({ ca: old.cert }).health()).toBe('SERVING');

  write('key', nextPair.key);
  await eventually(() => expect(log.info).toHaveBeenCalledWith('reloaded grpc.tls'));
  expect(await connect({ ca: next.cert }).health()).toBe('SERVING');
  expect(await longLived.health()).toBe('SERVING');
});

it('takes only clients of the client CA, which reloads too', async () => {
  const { tls, write } = filesOf({ ...oldPair, clientCa: old.cert });
  const { connect, log } = await started({ tls });
  const ask = (pair = {}) => connect({ ca: old.cert, ...pair }).check();
  expect(await ask(oldPair)).toMatchObject({ allowed: true });
  await expect(ask()).rejects.toThrow();
  await expect(ask(nextPair)).rejects.toThrow();

  write('clientCa', next.cert);
  await eventually(() => expect(log.info).toHaveBeenCalledWith('reloaded grpc.tls'));
  expect(await ask(nextPair)).toMatchObject({ allowed: true });
  await expect(ask(oldPair)).rejects.toThrow();
});

it('outlives a client that does not speak HTTP/2 and then resets its connection', async () => {
  const { server, connect } = await started({ tls: filesOf({ ...oldPair }).tls });
  const socket = connectTcp({ host: '127.0.0.1', port: Number(server.address.split(':')[1]), allowHalfOpen: true });
  const secure = connectTls({ socket, ca: old.cert, servername: 'localhost' }).on('error', () => undefined);
  await once(secure, 'data');
  socket.resetAndDestroy();
  expect(await connect({ ca: old.cert }).health()).toBe('SERVING');
});

it.each([
  [{ cert: 'text' }, /^grpc\.tls\.cert\.path: .* is not a PEM certificate/],
  [{ key: oldPair.cert }, /^grpc\.tls\.key\.path: .* is not a PEM key/],
  [{ key: nextPair.key }, /^grpc\.tls\.key\.path: .* is not the key of/],
  [{ clientCa: '' }, /^grpc\.tls\.clientCa\.path: .* is not a PEM certificate/],
])('does not start with a bad file (%#)', async (change, message) => {
  await expect(started({ tls: filesOf({ ...oldPair, ...change }).tls })).rejects.toThrow(message);
});

it('does not start with a missing file', async () => {
  const tls = { ...filesOf({ ...oldPair }).tls, clientCa: { path: 'absent.pem' } };
  await expect(started({ tls })).rejects.toThrow('grpc.tls.clientCa.path: "absent.pem" cannot be read');
});
