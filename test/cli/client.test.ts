import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { ClientFlags } from '../../src/cli/client-flags.ts';
import { Client } from '../../src/cli/client.ts';
import { createAuthority } from '../support/certificates.ts';
import { freePort } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { stubServer } from './stub-server.ts';

const fileWith = (content: string) => join(scratchFolder({ file: content }), 'file');
const ask = async (flags: ClientFlags, environment = {}) => (await Client.open(flags, environment)).json('GET', '/x');

test('sends the token to the path behind the base URL, from the flag or else KETO_URL', async () => {
  const url = await stubServer(({ url, headers }, response) =>
    response.end(JSON.stringify([url, headers.authorization])),
  );
  const environment = { KETO_URL: `${url}/namespaces/shop/` };
  expect(await ask({ tokenFile: fileWith('\ufeffsecret\r\n') }, environment)).toEqual([
    '/namespaces/shop/x',
    'Bearer secret',
  ]);
  expect(await ask({ endpoint: url }, environment)).toEqual(['/x', null]);
});

test.each([
  [400, '{"message":"bad\\u001b"}', '400: bad\\u001b'],
  [404, '{"error":{"message":"gone"}}', '404: gone'],
  [401, '{"message":"who?"}', 'who?; pass --token-file'],
  [200, '<html>', 'no answer of ketogate or Keto'],
  [307, '', 'answered with 307'],
])('a %d with %s is an error', async (status, body, message) => {
  const endpoint = await stubServer((_, response) => response.writeHead(status, { location: '/x' }).end(body));
  await expect(ask({ endpoint })).rejects.toThrow(message);
});

test('gives up on an answer that never ends', async () => {
  const endpoint = await stubServer((_, response) => response.write('['));
  await expect(ask({ endpoint, timeout: 0.2 })).rejects.toThrow('within 0.2 s');
});

test('says so when nothing listens', async () => {
  await expect(ask({ endpoint: `http://127.0.0.1:${await freePort()}` })).rejects.toThrow('is the server running?');
});

test('trusts only the authority that it is given', async () => {
  const authority = await createAuthority();
  const endpoint = await stubServer((_, response) => response.end('1'), await authority.issue('127.0.0.1'));
  const caFile = fileWith(authority.cert);
  expect([await ask({ endpoint, caFile }), await ask({ endpoint }, { SSL_CERT_FILE: caFile })]).toEqual([1, 1]);
  await expect(ask({ endpoint })).rejects.toThrow('--ca-file');
});

test.each([
  [{}, 'pass --endpoint or set KETO_URL'],
  [{ endpoint: 'localhost:4466' }, 'is not a base URL'],
  [{ endpoint: 'http://127.0.0.1/?a' }, 'is not a base URL'],
  [{ endpoint: 'http://me:secret@127.0.0.1' }, /^the endpoint holds a user or a password; pass --token-file instead$/],
  [{ endpoint: 'http://127.0.0.1', tokenFile: 'absent' }, 'absent: no such file'],
  [{ endpoint: 'http://127.0.0.1', tokenFile: fileWith('\n') }, 'expected one token'],
])('refuses flags before any request: case %#', async (flags, message) => {
  await expect(Client.open(flags, {})).rejects.toThrow(message);
});
