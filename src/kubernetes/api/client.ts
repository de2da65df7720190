import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { isMapping } from '../../input/shape.ts';
import type { Connection } from './connection.ts';

export interface ApiRequest {
  /** A `PATCH` is a merge patch. */
  readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly path: string;
  /** Empty values are left out. */
  readonly query?: Readonly<Record<string, string | undefined>>;
  readonly body?: unknown;
  /** A caller's token, which then is the only credential that is sent. */
  readonly token?: string | undefined;
  readonly signal: AbortSignal;
  /** After how many milliseconds without a byte to give up. */
  readonly silence?: number;
}

/** The API server's refusal, as an HTTP status or as an event of a watch. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, answer: unknown) {
    super(isMapping(answer) && typeof answer.message === 'string' ? answer.message : `status ${status}`);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

export class AnswerTooLarge extends Error {}

const usualSilence = 15_000;
const credentialsLifetime = 60_000;

export class ApiClient {
  private readonly readConnection: () => Promise<Connection>;
  private known: { readonly connection: Promise<Connection>; readonly until: number } | undefined;

  constructor(readConnection: () => Promise<Connection>) {
    this.readConnection = readConnection;
  }

  /** Tokens rotate, so credentials are read again each minute, and after each failure of theirs. */
  connect(): Promise<Connection> {
    if (!this.known || performance.now() > this.known.until) {
      const connection = unlessStuck(this.readConnection());
      connection.catch(() => (this.known = undefined));
      this.known = { connection, until: performance.now() + credentialsLifetime };
    }
    return this.known.connection;
  }

  async call(request: ApiRequest, mostBytes = Infinity): Promise<unknown> {
    return JSON.parse(await readText(await this.open(request), mostBytes));
  }

  /** Resolves when a successful answer begins. */
  async open(request: ApiRequest): Promise<IncomingMessage> {
    try {
      const response = await send(await this.connect(), request);
      const status = response.statusCode ?? 0;
      if (status >= 200 && status < 300) return response;
      throw new ApiError(status, parseIfJson(await readText(response, 1024 * 1024)));
    } catch (error) {
      if (request.token === undefined && !hasStatus(error, 404, 409)) this.known = undefined;
      throw error;
    }
  }
}

/** A kubeconfig may name a program that gives the credentials, and that may hang. */
async function unlessStuck(connection: Promise<Connection>): Promise<Connection> {
  const ready = await Promise.race([connection, once(AbortSignal.timeout(usualSilence), 'abort')]);
  if (Array.isArray(ready)) throw new Error(`got no credentials within ${usualSilence / 1000}s`);
  return ready;
}

function credentialsFor({ server, own, bare }: Connection, token: string | undefined): RequestOptions {
  if (token === undefined) return own;
  if (!/^[!-~]+$/.test(token)) throw new ApiError(401, undefined);
  // A plain address is a proxy, such as kubectl's, that would add credentials of its own.
  if (!server.startsWith('https:')) throw new Error("a caller's token is sent over https only");
  return { ...bare, headers: { Authorization: `Bearer ${token}` } };
}

function send(connection: Connection, request: ApiRequest): Promise<IncomingMessage> {
  const { method = 'GET', path, query = {}, body, token, signal, silence = usualSilence } = request;
  signal.throwIfAborted();
  const url = new URL(connection.server + path);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  const options = { ...credentialsFor(connection, token), method, signal, timeout: silence };

  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const outgoing = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, options);
    outgoing
      .setHeader('User-Agent', 'ketogate')
      .setHeader('Accept', 'application/json')
      .setHeader('Content-Type', method === 'PATCH' ? 'application/merge-patch+json' : 'application/json')
      .on('response', (begun) => resolve((response = begun)))
      .on('timeout', () =>
        (response ?? outgoing).destroy(new Error(`the API server was silent for ${silence / 1000}s`)),
      )
      .on('error', reject);
    // Node gives the body of a DELETE no length by itself.
    const text = body === undefined ? '' : JSON.stringify(body);
    outgoing.setHeader('Content-Length', Buffer.byteLength(text)).end(text);
  });
}

async function readText(response: IncomingMessage, mostBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > mostBytes) throw new AnswerTooLarge(`the answer has more than ${mostBytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function parseIfJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
