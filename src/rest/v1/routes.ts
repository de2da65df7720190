import type { FastifyInstance } from 'fastify';
import { checkBatch } from '../../request/apps/batch.ts';
import { check } from '../../request/apps/check.ts';
import { explain } from '../../request/apps/explain.ts';
import { filter } from '../../request/apps/filter.ts';
import { answerCall, readerOf } from '../call.ts';
import { heldNamespace } from '../namespace.ts';
import type { Services } from '../services.ts';
import { sendWarnings } from '../warnings.ts';
import { addListRoutes } from './lists.ts';
import { batchRoute, checkRoute, explainRoute, filterRoute } from './openapi.ts';

export function addV1Routes(app: FastifyInstance, services: Services): void {
  const { instance, access, bodies } = services;

  app.post('/v1/check', { schema: checkRoute }, (request) =>
    answerCall(services, request, (call, body) => check(instance, call, body)),
  );

  app.post('/v1/check/batch', { schema: batchRoute }, (request) =>
    answerCall(services, request, (call, body) => checkBatch(instance, call, body)),
  );

  app.post('/v1/filter', { schema: filterRoute }, (request) =>
    answerCall(services, request, (call, body) => filter(instance, call, body)),
  );

  app.post('/v1/explain', { schema: explainRoute, onRequest: access.readers }, async (request, reply) => {
    const answer = await bodies.read(request, heldNamespace(request, instance), (body) =>
      explain(instance, readerOf(services, request), body),
    );
    sendWarnings(reply, answer.warnings ?? []);
    return answer;
  });

  addListRoutes(app, services);
}
