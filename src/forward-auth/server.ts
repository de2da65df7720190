import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { refuseBrokenRequests, serverOptions } from '../net/http-server.ts';
import { listen, trackSockets, type ListenAddress, type Listener } from '../net/listen.ts';
import { defaultTimeLimits } from '../net/time-limits.ts';
import { denialFor, type HttpResponse } from '../request/answer.ts';
import type { Authorizer } from '../request/authorizer.ts';
import { announcesBody } from './body.ts';

export type ForwardAuthAuthorizer = Authorizer<IncomingMessage, HttpResponse>;

const mostConnections = 10_000;
/** A costly check may queue for this long. These proxies do not say how long they wait, and Envoy's default is 200 ms. */
const patienceMilliseconds = 50;
const lastCallMilliseconds = 250;
const closeMilliseconds = 2000;

/** Every method and path is a check, since Envoy asks with the client's own. */
export function createForwardAuthServer(authorizer: ForwardAuthAuthorizer, timeLimits = defaultTimeLimits): Server {
  const server = createServer(serverOptions(timeLimits), (call, response) => {
    const answer = authorizer.check(call, patienceMilliseconds);
    if (answer instanceof Promise) void answer.then((late) => send(response, late, timeLimits.linger));
    else send(response, answer, timeLimits.linger);
  });
  refuseBrokenRequests(server, timeLimits, ({ status }) => {
    return denialFor(status === 431 ? 'too_large' : 'bad_request', status).body;
  });
  server.maxConnections = mostConnections;
  // Past its limit Node drops headers in silence, and a deny could rest on one of them.
  server.maxHeadersCount = 0;
  // For a proxy that stops reading its answers.
  server.timeout = timeLimits.idle;
  return server;
}

function send(response: ServerResponse, { status, headers, body }: HttpResponse, linger: number): void {
  const call = response.req;
  const length = Buffer.byteLength(body);
  if (!announcesBody(call) || call.readableEnded) {
    response.writeHead(status, { ...headers, 'content-length': length }).end(body);
    return;
  }
  // A proxy may pass on its client's `Content-Length` without the body, and its next call would be read as that body.
  response.writeHead(status, { ...headers, 'content-length': length, connection: 'close' }).flushHeaders();
  response.write(body);
  const timer = setTimeout(() => response.end(), linger);
  call.resume().once('end', () => response.end());
  response.once('close', () => clearTimeout(timer));
}

export async function listenForProxies(server: Server, address: ListenAddress): Promise<Listener> {
  const sockets = trackSockets(server);
  return {
    address: await listen(server, address, 'forwardAuth'),
    async close() {
      // A call may be in flight on a connection that looks idle. So for a moment, answers say "Connection: close".
      server.prependListener('request', (_call, response) => response.setHeader('connection', 'close'));
      if (sockets.size > 0) await sleep(lastCallMilliseconds);
      const deadline = setTimeout(() => server.closeAllConnections(), closeMilliseconds);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(deadline);
    },
  };
}
