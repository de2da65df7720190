import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { addAbortSignal, type Readable } from 'node:stream';
import type { JwtConfig } from '../../config/mapping.ts';
import { messageOf } from '../../input/problem.ts';
import { readBody, sendRequest } from '../../net/http.ts';
import { isLoopback } from '../../net/loopback.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';

/** How a key server is reached. The files are read for each request, since Kubernetes rotates them. */
export type KeyServerAccess = Partial<Pick<JwtConfig, 'caFile' | 'tokenFile' | 'proxy'>>;

const mostBytes = 1024 * 1024;

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location) && URL.canParse(location);
}

/** Takes paths by the names of their settings. Rejects with an `InputError`. */
export async function checkReadable(
  files: Record<string, string | undefined>,
  problems: ConfigProblems,
): Promise<void> {
  for (const [key, path] of Object.entries(files)) {
    if (path === undefined) continue;
    await readFile(path).catch((error: unknown) =>
      problems.at(key).add(`cannot be read: ${messageOf(error)}`, undefined),
    );
  }
  problems.throwIfAny();
}

/** The text of a file or a URL, bounded in time and size. */
export async function readLocation(
  location: string,
  timeout: number,
  signal: AbortSignal,
  access: KeyServerAccess = {},
): Promise<string> {
  const reading = new AbortController();
  const abort = (): void => reading.abort();
  const timer = setTimeout(abort, timeout);
  signal.addEventListener('abort', abort);
  try {
    const stream = isUrl(location)
      ? await download(new URL(location), access, reading.signal)
      : createReadStream(location);
    return await readBody(addAbortSignal(reading.signal, stream), mostBytes);
  } catch (error) {
    throw reading.signal.aborted ? new Error(`no whole answer within ${timeout} ms`) : error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

async function download(
  url: URL,
  { caFile, tokenFile, proxy }: KeyServerAccess,
  signal: AbortSignal,
): Promise<Readable> {
  if (tokenFile !== undefined && url.protocol !== 'https:' && !isLoopback(url.hostname)) {
    throw new Error('the token of tokenFile is sent only over HTTPS, or to loopback');
  }
  const headers = {
    accept: 'application/json, application/jwk-set+json',
    'user-agent': 'ketogate',
    ...(tokenFile !== undefined && { authorization: `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}` }),
  };
  const ca = caFile === undefined ? undefined : await readFile(caFile);
  const route = proxy ? (await import('../../net/proxy.ts')).proxyOptionsFor(url, signal) : undefined;
  const response = await sendRequest(url, { signal, headers, ca, agent: false, ...route });
  if (response.statusCode === 200) return response;
  response.destroy();
  throw new Error(`the answer has status ${response.statusCode ?? 0}`);
}
