import type { FastifyInstance, FastifyReply, FastifyRequest, HookHandlerDoneFunction } from 'fastify';
import { quote } from '../../input/problem.ts';
import { ApiError } from '../../request/apps/errors.ts';
import { answerCall } from '../call.ts';
import { namespaceOf, namespacePrefix } from '../namespace.ts';
import type { Services } from '../services.ts';
import { Evaluator } from './evaluate.ts';
import { configurationRoute, evaluationRoute, evaluationsRoute } from './openapi.ts';

const paths = {
  evaluation: '/access/v1/evaluation',
  evaluations: '/access/v1/evaluations',
  configuration: '/.well-known/authzen-configuration',
};

export function addAuthzenRoutes(app: FastifyInstance, services: Services): void {
  const evaluator = new Evaluator(services.instance);
  const onRequest = [echoRequestId, requireJson];

  app.post(paths.evaluation, { schema: evaluationRoute, onRequest }, (request) =>
    answerCall(services, request, (call, body) => evaluator.evaluate(call, body)),
  );

  app.post(paths.evaluations, { schema: evaluationsRoute, onRequest }, (request) =>
    answerCall(services, request, (call, body) => evaluator.evaluateAll(call, body)),
  );

  const describe = (request: FastifyRequest): object => configurationFor(request, services);
  app.get(paths.configuration, { schema: configurationRoute, onRequest: echoRequestId }, describe);
  // The standard puts a tenant's path after the well-known one.
  if (app.prefix === '') app.get(paths.configuration + namespacePrefix, { onRequest: echoRequestId }, describe);
}

/** A client must find the URL that it asked under, so this goes by the request's `Host`. */
function configurationFor(request: FastifyRequest, { instance }: Services): object {
  const { host, headers, protocol, params } = request;
  if (!/^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i.test(host)) throw new ApiError(400, `the Host ${quote(host)} is no host`);
  const scheme = headers['x-forwarded-proto'] === 'https' ? 'https' : protocol;
  const path = 'namespace' in (params as object) ? `/namespaces/${namespaceOf(request, instance)}` : '';
  const base = `${scheme}://${host}${path}`;
  return {
    policy_decision_point: base,
    access_evaluation_endpoint: base + paths.evaluation,
    access_evaluations_endpoint: base + paths.evaluations,
  };
}

function echoRequestId({ headers }: FastifyRequest, reply: FastifyReply, done: HookHandlerDoneFunction): void {
  const id = headers['x-request-id'];
  if (id !== undefined) reply.header('x-request-id', id);
  done();
}

/** The standard asks for this. `receiveBodies` has taken the header out of `headers`. */
function requireJson({ raw: { rawHeaders } }: FastifyRequest, _: FastifyReply, done: HookHandlerDoneFunction): void {
  const type = rawHeaders.find((_value, at) => at % 2 === 1 && rawHeaders[at - 1]?.toLowerCase() === 'content-type');
  if (type !== undefined && /^application\/json\s*(;|$)/i.test(type)) done();
  else done(new ApiError(400, `the Content-Type is ${type ? quote(type) : 'missing'}, expected application/json`));
}
