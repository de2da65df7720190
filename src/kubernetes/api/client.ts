import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import type { Readable } from 'node:stream';
import { isMapping } from '../../input/shape.ts';
import { parseIfJson, readBody } from '../../net/http.ts';
import { destroySoon, silentFor, type ApiResponse, type WatchConnection } from './watch-connection.ts';

/** How to reach the API server, as the files on disk say at one moment. */
export interface ClusterConfig {
  readonly server: string;
  /** With this instance's credentials. */
  readonly own: RequestOptions;
  /** Without credentials, for requests with a caller's token. A client certificate of ours would outrank it. */
  readonly bare: RequestOptions;
}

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
  readonly timeout?: number | undefined;
  /** The same once the answer has begun, if that may take longer. */
  readonly bodyTimeout?: number;
  /** For a `GET` with this instance's credentials: the connection to share. */
  readonly connection?: WatchConnection;
}

/** So that one wrong header from a proxy cannot keep old policies in force for days. */
const longestRetryAfterSeconds = 300;

/** The API server's refusal, as an HTTP status or as an event of a watch. */
export class ApiError extends Error {
  readonly status: number;
  /** How long the API server asks its client to wait. Zero if it does not say. */
  readonly retryAfterMilliseconds: number;

  constructor(status: number, answer: unknown, retryAfter?: string) {
    const { message, details } = isMapping(answer) ? answer : {};
    super(typeof message === 'string' ? message : `status ${status}`);
    this.status = status;
    // An error event has no headers, and gives the seconds in its details.
    const seconds = Number(retryAfter ?? (isMapping(details) ? details.retryAfterSeconds : 0));
    this.retryAfterMilliseconds = seconds > 0 ? Math.min(seconds, longestRetryAfterSeconds) * 1000 : 0;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

const usualTimeout = 15_000;
const credentialsLifetime = 60_000;

export class ApiClient {
  private readonly readClusterConfig: () => Promise<ClusterConfig>;
  private known: { readonly config: Promise<ClusterConfig>; readonly until: number } | undefined;

  constructor(readClusterConfig: () => Promise<ClusterConfig>) {
    this.readClusterConfig = readClusterConfig;
  }

  /** Tokens rotate, so credentials are read again each minute, and after each failure of theirs. */
  connect(): Promise<ClusterConfig> {
    if (!this.known || performance.now() > this.known.until) {
      const config = unlessStuck(this.readClusterConfig());
      config.catch(() => (this.known = undefined));
      this.known = { config, until: performance.now() + credentialsLifetime };
    }
    return this.known.config;
  }

  async call(request: ApiRequest, mostBytes = Infinity): Promise<unknown> {
    return JSON.parse(await readBody(chunksOf(await this.open(request)), mostBytes));
  }

  /** Opens the connection, and tells whether requests can share it over HTTP/2. */
  async canShare(connection: WatchConnection): Promise<boolean> {
    try {
      const { server, own } = await this.connect();
      return (await connection.open(new URL(server), own, usualTimeout)) !== undefined;
    } catch (error) {
      this.known = undefined;
      throw error;
    }
  }

  /** Resolves when a successful answer begins. */
  async open(request: ApiRequest): Promise<Readable> {
    try {
      const { status, headers, body } = await send(await this.connect(), request);
      if (status >= 200 && status < 300) return body;
      throw new ApiError(status, parseIfJson(await readBody(chunksOf(body), 1024 * 1024)), headers['retry-after']);
    } catch (error) {
      if (request.token === undefined && !hasStatus(error, 404, 409)) this.known = undefined;
      throw error;
    }
  }
}

/** A kubeconfig may name a program that gives the credentials, and that may hang. */
async function unlessStuck(config: Promise<ClusterConfig>): Promise<ClusterConfig> {
  const ready = await Promise.race([config, once(AbortSignal.timeout(usualTimeout), 'abort')]);
  if (Array.isArray(ready)) throw new Error(`got no credentials within ${usualTimeout / 1000}s`);
  return ready;
}

function credentialsFor({ server, own, bare }: ClusterConfig, token: string | undefined): RequestOptions {
  if (token === undefined) return own;
  if (!/^[!-~]+$/.test(token)) throw new ApiError(401, undefined);
  // A plain address is a proxy, such as kubectl's, that would add credentials of its own.
  if (!server.startsWith('https:')) throw new Error("a caller's token is sent over https only");
  return { ...bare, headers: { Authorization: `Bearer ${token}` } };
}

async function send(config: ClusterConfig, request: ApiRequest): Promise<ApiResponse> {
  const { method = 'GET', path, query = {}, body, token, signal, connection } = request;
  const { timeout = usualTimeout, bodyTimeout = timeout } = request;
  signal.throwIfAborted();
  const url = new URL(config.server + path);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  const credentials = credentialsFor(config, token);
  const headers = {
    ...(credentials.headers as OutgoingHttpHeaders),
    'User-Agent': 'ketogate',
    Accept: 'application/json',
  };
  const options = { ...credentials, headers };
  const shared = await connection?.get(url, options, { headers: timeout, body: bodyTimeout });
  if (shared) return shared;

  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const start = url.protocol === 'https:' ? httpsRequest : httpRequest;
    const outgoing = start(url, { ...options, method, signal, timeout });
    outgoing
      .setHeader('Content-Type', method === 'PATCH' ? 'application/merge-patch+json' : 'application/json')
      .on('response', (begun) => {
        response = begun;
        outgoing.setTimeout(bodyTimeout);
        resolve({ status: begun.statusCode ?? 0, headers: begun.headers, body: begun });
      })
      .on('timeout', () => (response ?? outgoing).destroy(silentFor(response ? bodyTimeout : timeout)))
      .on('error', reject);
    // Node gives the body of a DELETE no length by itself.
    const text = body === undefined ? '' : JSON.stringify(body);
    outgoing.setHeader('Content-Length', Buffer.byteLength(text)).end(text);
  });
}

/** Reads a body, and closes it if the reader stops early. */
export async function* chunksOf<Chunk>(body: Readable): AsyncGenerator<Chunk> {
  try {
    yield* body.iterator({ destroyOnReturn: false }) as AsyncIterable<Chunk>;
  } finally {
    destroySoon(body);
  }
}
