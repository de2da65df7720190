import type { FastifyInstance } from 'fastify';
import { whenDecided } from '../../engine/fairness.ts';
import { parseKetoCheck } from '../../request/apps/bodies.ts';
import { decideCheck } from '../../request/apps/check.ts';
import { checkOf } from '../../request/question.ts';
import { answerCall } from '../call.ts';
import { errorResponses, responseLike, shared } from '../schemas.ts';
import type { Services } from '../services.ts';
import { base, flavorOf, paramsSchema } from './route.ts';

const schema = {
  tags: ['checks'],
  operationId: 'doOryAccessControlPoliciesAllow',
  summary: "Decide a check by one flavor's policies",
  params: paramsSchema(),
  body: shared('Check'),
  response: {
    200: shared('Answer', 'Allowed'),
    403: responseLike({ allowed: false }, 'Answer', 'Denied'),
    ...errorResponses(400, 404, 413, 503),
  },
};

export function addAllowedRoute(app: FastifyInstance, services: Services): void {
  app.post(`${base}/allowed`, { schema }, (request, reply) => {
    const flavor = flavorOf(request);
    const decision = answerCall(services, request, (call, body) =>
      decideCheck(services.instance, call, checkOf(parseKetoCheck(body), call.namespace, flavor)),
    );
    return whenDecided(decision, ({ allowed }) => {
      reply.code(allowed ? 200 : 403).type('application/json; charset=utf-8');
      return allowed ? '{"allowed":true}' : '{"allowed":false}';
    });
  });
}
