import { pipeline } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';

type Chunks = AsyncIterable<Buffer>;

/** The text of a log in pieces of any length. The log may be plain or gzip, in UTF-8 or UTF-16. */
export async function* readText(input: Chunks): AsyncGenerator<string, void, void> {
  const raw = await peek(input);
  const { head, chunks } = raw.head === '1f8b' ? await peek(gunzip(raw.chunks)) : raw;
  const decoder = new TextDecoder(encodingOf(head));
  for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** Windows PowerShell redirects output as UTF-16. */
function encodingOf(head: string): string {
  if (/^(fffe|(?!00)..00)/.test(head)) return 'utf-16le';
  return /^(feff|00(?!00)..)/.test(head) ? 'utf-16be' : 'utf-8';
}

/** An archive that was cut short gives what it holds, as a plain file would. A corrupt one throws. */
function gunzip(chunks: Chunks): Chunks {
  // An error destroys the stream, so whoever reads it gets that error.
  return pipeline(chunks, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 65_536 }), () => undefined);
}

/** The first two bytes in hexadecimal, and all the chunks. */
async function peek(input: Chunks): Promise<{ head: string; chunks: Chunks }> {
  const iterator = input[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < 2) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* chunks(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: start.toString('hex', 0, 2), chunks: chunks() };
}
