import { createReadStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { addAbortSignal, type Readable } from 'node:stream';

const mostBytes = 1024 * 1024;

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location) && URL.canParse(location);
}

/** The text of a file or a URL, bounded in time and size. */
export async function readLocation(location: string, timeout: number, signal: AbortSignal): Promise<string> {
  const reading = new AbortController();
  const abort = (): void => reading.abort();
  const timer = setTimeout(abort, timeout);
  signal.addEventListener('abort', abort);
  try {
    const stream = isUrl(location) ? await download(new URL(location), reading.signal) : createReadStream(location);
    return await textOf(addAbortSignal(reading.signal, stream));
  } catch (error) {
    throw reading.signal.aborted ? new Error(`no whole answer within ${timeout} ms`) : error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** Not `fetch`, whose implementation costs many megabytes to load. Redirects are not followed. */
async function download(url: URL, signal: AbortSignal): Promise<Readable> {
  const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const headers = { accept: 'application/json, application/jwk-set+json', 'user-agent': 'ketogate' };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { signal, headers, agent: false }, resolve).on('error', reject);
  });
  if (response.statusCode === 200) return response;
  response.destroy();
  throw new Error(`the answer has status ${response.statusCode ?? 0}`);
}

async function textOf(stream: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > mostBytes) throw new Error(`it is larger than the limit of ${mostBytes} bytes`);
    chunks.push(chunk);
  }
  // Unlike `toString`, this drops a byte-order mark.
  return new TextDecoder().decode(Buffer.concat(chunks));
}
