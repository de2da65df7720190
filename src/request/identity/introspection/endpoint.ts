import { readFile } from 'node:fs/promises';
import { Agent as HttpAgent, type IncomingMessage } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { addAbortSignal } from 'node:stream';
import type { IntrospectionConfig } from '../../../config/mapping.ts';
import { isMapping } from '../../../input/shape.ts';
import { parseIfJson, readBody, sendRequest } from '../../../net/http.ts';
import type { Claims } from '../../../policy/claims.ts';

export const callTimeout = 10_000;
const mostBytes = 64 * 1024;
const mostOpenCalls = 256;
/** Servers commonly close an idle connection after five seconds. */
const agentOptions = { keepAlive: true, maxSockets: 32, timeout: 4000 };

/** A pool of connections to an introspection endpoint. Its calls are bounded in number, time and size. */
export class Endpoint {
  private readonly config: IntrospectionConfig;
  private readonly url: URL;
  private readonly agent: HttpAgent;
  private readonly calls = new Set<AbortController>();

  constructor(config: IntrospectionConfig) {
    this.config = config;
    this.url = new URL(config.url);
    this.agent = new (this.url.protocol === 'https:' ? HttpsAgent : HttpAgent)(agentOptions);
  }

  get isFull(): boolean {
    return this.calls.size >= mostOpenCalls;
  }

  stop(): void {
    for (const call of this.calls) call.abort();
    this.agent.destroy();
  }

  /** Rejects unless the answer is a JSON object with status 200. No error holds the token or the answer. */
  async ask(token: string): Promise<{ claims: Claims; size: number }> {
    const call = new AbortController();
    const timer = setTimeout(() => call.abort(), callTimeout);
    this.calls.add(call);
    try {
      const response = await this.post(token, call.signal).catch((error: unknown) => {
        // The server may have closed an idle connection just as it was used.
        if ((error as NodeJS.ErrnoException).code !== 'ECONNRESET') throw error;
        return this.post(token, call.signal);
      });
      const text = await readBody(addAbortSignal(call.signal, response), mostBytes);
      if (response.statusCode !== 200) throw new Error(`the answer has status ${response.statusCode ?? 0}`);
      const claims = parseIfJson(text);
      if (!isMapping(claims)) throw new Error('the answer is not a JSON object');
      return { claims, size: text.length };
    } catch (error) {
      throw call.signal.aborted ? new Error(`no whole answer within ${callTimeout} ms`) : error;
    } finally {
      clearTimeout(timer);
      this.calls.delete(call);
    }
  }

  /** The files are read for each call, since Kubernetes rotates them. */
  private async post(token: string, signal: AbortSignal): Promise<IncomingMessage> {
    const { url, agent } = this;
    const { clientId, clientSecretFile, caFile, proxy } = this.config;
    const secret = (await readFile(clientSecretFile, 'utf8')).trim();
    const headers = {
      accept: 'application/json',
      // RFC 6749 has both parts encoded before they are joined.
      authorization: `Basic ${btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(secret)}`)}`,
      'content-type': 'application/x-www-form-urlencoded',
      'user-agent': 'ketogate',
    };
    const ca = caFile === undefined ? undefined : await readFile(caFile);
    // Plain HTTP is for loopback, and must not leave the machine.
    const viaProxy = proxy && url.protocol === 'https:';
    const route = viaProxy ? (await import('../../../net/proxy.ts')).proxyOptionsFor(url, signal) : undefined;
    const body = new URLSearchParams({ token, token_type_hint: 'access_token' }).toString();
    signal.throwIfAborted();
    return sendRequest(url, { method: 'POST', signal, headers, ca, agent, ...route }, body);
  }
}
