import type { FastifyInstance } from 'fastify';
import type { Runtime } from '../../cli/serve/runtime.ts';
import { whenDecided } from '../../engine/fairness.ts';
import { jsonBody } from '../body.ts';
import { decideCheck, parseCheck } from '../check.ts';
import { namespaceOf } from '../namespace.ts';
import { errorResponses, responseLike, shared } from '../schemas.ts';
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

export function addAllowedRoute(app: FastifyInstance, runtime: Runtime): void {
  app.post(`${base}/allowed`, { schema }, (request, reply) => {
    const place = { flavor: flavorOf(request), namespace: namespaceOf(request, runtime) };
    return whenDecided(decideCheck(runtime, request, parseCheck(jsonBody(request), place)), ({ allowed }) => {
      reply.code(allowed ? 200 : 403).type('application/json; charset=utf-8');
      return allowed ? '{"allowed":true}' : '{"allowed":false}';
    });
  });
}
