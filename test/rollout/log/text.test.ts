import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readText } from '../../../src/rollout/log/text.ts';

async function linesOf(bytes: Buffer, chunkSize = 65_536) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, at) =>
    bytes.subarray(at * chunkSize, (at + 1) * chunkSize),
  );
  let whole = '';
  for await (const piece of readText(Readable.from(chunks))) whole += piece;
  return whole.split('\n');
}

const text = '{"a":"权"}\n\nb\u2028c\rd\nlast';
const utf16 = (content: string) => Buffer.from(content, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(text)],
  ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${text}`)],
  ['UTF-16', utf16(`\ufeff${text}`)],
  ['big-endian UTF-16 without a mark', utf16(text).swap16()],
  ['gzip', gzipSync(text)],
  ['two gzip files joined', Buffer.concat([gzipSync(text.slice(0, 7)), gzipSync(text.slice(7))])],
])('%s gives the same lines, however it is chunked', async (_, bytes) => {
  for (const size of [1, 3, 1000]) expect(await linesOf(bytes, size)).toEqual(text.split('\n'));
});

test('gzip that is cut short gives its start, and corrupt gzip is an error', async () => {
  const lines = Array.from({ length: 2000 }, (_, at) => `line ${at}`);
  const bytes = gzipSync(lines.join('\n'));
  const start = (await linesOf(bytes.subarray(0, bytes.length >> 1))).slice(0, -1);
  expect(start.length).toBeGreaterThan(500);
  expect(start).toEqual(lines.slice(0, start.length));
  await expect(linesOf(bytes.fill(0, bytes.length - 8))).rejects.toMatchObject({ code: 'Z_DATA_ERROR' });
});
