import type { FastifyRequest } from 'fastify';
import type { Call } from '../request/apps/decider.ts';
import type { ExplainCall } from '../request/apps/explain.ts';
import { namespaceOf } from './namespace.ts';
import type { Services } from './services.ts';

/** Answers a route that anyone may call, from its JSON body. */
export function answerCall<Answer>(
  { instance, bodies }: Services,
  request: FastifyRequest,
  answer: (call: Call, body: unknown) => Answer | Promise<Answer>,
): Answer | Promise<Answer> {
  const namespace = namespaceOf(request, instance);
  const call: Call = { namespace, header: (name) => request.headers[name]?.toString() };
  return bodies.read(request, namespace, (body) => answer(call, body));
}

/** For a route that has let its caller in with `access.readers`. */
export function readerOf({ instance, access }: Services, request: FastifyRequest): ExplainCall {
  return {
    namespace: namespaceOf(request, instance),
    isDefaultNamespace: (request.params as { namespace?: string }).namespace === undefined,
    mayRead: (namespace) => access.mayRead(request, namespace),
  };
}
