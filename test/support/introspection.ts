import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { KeyPair } from './certificates.ts';
import { scratchFolder } from './scratch.ts';

export const activeAnswer = { active: true, aud: 'shop', sub: 'maria' };

/** An introspection endpoint on loopback, for the answers and faults that a real one cannot be made to show. */
export async function startEndpoint(answers: Record<string, unknown> = {}, tls?: KeyPair) {
  const handle: RequestListener = async (request, response) => {
    const token = new URLSearchParams(await text(request).catch(() => '')).get('token')!;
    endpoint.asked.push(token);
    endpoint.headers = request.headers;
    await endpoint.delay?.(token);
    if (endpoint.fault) endpoint.fault(request, response);
    else response.end(JSON.stringify(Object.hasOwn(answers, token) ? answers[token] : { active: false }));
  };
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}/introspect`;
  const clientSecretFile = join(scratchFolder({ secret: 'a:b c\n' }), 'secret');
  const endpoint = {
    answers,
    asked: [] as string[],
    headers: {} as IncomingHttpHeaders,
    delay: undefined as ((token: string) => unknown) | undefined,
    fault: undefined as RequestListener | undefined,
    /** The settings of an `introspection` source for it. */
    source: { url, clientId: 'gate', clientSecretFile, audiences: ['shop'] },
    stop: async () => server.close().closeAllConnections(),
  };
  return endpoint;
}
