import { setTimeout as sleep } from 'node:timers/promises';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { quote } from '../input/problem.ts';
import { maxHeaderSize, refuseBrokenRequests, serverOptions } from '../net/http-server.ts';
import { listenOnPort, trackSockets, type ListenAddress, type Listener } from '../net/listen.ts';
import { defaultTimeLimits } from '../net/time-limits.ts';
import { limits } from '../input/limits.ts';
import type { Logger } from '../telemetry/types.ts';
import { ApiError } from '../request/apps/errors.ts';
import { errorBody, sendError } from './errors.ts';
import { receiveBodies } from './receive.ts';
import type { KeyPair } from './tls.ts';

const lastCallMilliseconds = 250;

/** Route schemas only describe. Routes check their input themselves, and so Ajv is never loaded. */
export const withoutCompilers = {
  compilersFactory: { buildValidator: () => () => () => true, buildSerializer: () => () => JSON.stringify } as object,
};

/** A server without routes, that answers every fault in Keto's error format. */
export function createApp(log: Logger, keyPair?: KeyPair, timeLimits = defaultTimeLimits): FastifyInstance {
  const options = serverOptions(timeLimits);
  const app: FastifyInstance = fastify({
    ...(keyPair ? { https: { ...options, ...keyPair, handshakeTimeout: timeLimits.request } } : { http: options }),
    // Fastify would overwrite these two with its own defaults.
    requestTimeout: timeLimits.request,
    keepAliveTimeout: timeLimits.idle,
    // For a caller that stops reading its answer.
    connectionTimeout: timeLimits.idle,
    bodyLimit: limits.checkBodyBytes,
    return503OnClosing: false,
    routerOptions: { ignoreDuplicateSlashes: true, ignoreTrailingSlash: true, maxParamLength: maxHeaderSize },
    schemaController: withoutCompilers,
    // Left to `refuseBrokenRequests`.
    clientErrorHandler: () => undefined,
    frameworkErrors: (_error, request, reply) => {
      const error = new ApiError(400, 'the path is not percent-encoded UTF-8; write "%" as "%25"');
      sendError(log, error, request, reply);
    },
  });
  refuseBrokenRequests(app.server, timeLimits, ({ status, message }) =>
    JSON.stringify(errorBody(new ApiError(status, message), true)),
  );
  receiveBodies(app);
  app.setErrorHandler((error, request, reply) => sendError(log, error, request, reply));
  app.setNotFoundHandler(answerWithoutRoute);
  return app;
}

function answerWithoutRoute({ server, method, url }: FastifyRequest, reply: FastifyReply): string {
  const path = quote(url.replace(/\?.*/s, ''));
  const allowed = ['GET', 'POST', 'PUT', 'DELETE'].filter((other) => Boolean(server.findRoute({ method: other, url })));
  if (allowed.length === 0) throw new ApiError(404, `there is no route ${path}`);
  reply.header('allow', allowed.join(', '));
  if (method === 'OPTIONS') return '';
  throw new ApiError(405, `${path} does not take ${method}; use ${allowed.join(' or ')}`);
}

export async function listen(
  app: FastifyInstance,
  { host, port }: ListenAddress,
  section = 'serve',
): Promise<Listener> {
  const { server } = app;
  const sockets = trackSockets(server);
  // A request may be in flight on a connection that looks idle. So for a moment, answers say "Connection: close" first.
  app.addHook('preClose', async () => {
    server.keepAliveTimeout = lastCallMilliseconds;
    if (sockets.size > 0) await sleep(lastCallMilliseconds);
  });
  return {
    address: await listenOnPort(server, host, section, (on) => app.listen({ host: on, port })),
    async close() {
      // Node stops timing requests once it closes, so a stalled one would keep it open forever.
      const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), server.requestTimeout);
      await app.close();
      clearTimeout(deadline);
    },
  };
}
