import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as z from 'zod';
import { quote } from '../../input/problem.ts';
import { isMapping, parseShape, withFewFields, withoutNulls } from '../../input/shape.ts';
import { flavors } from '../../policy/model.ts';
import { explainCheck, explainWithoutCheck } from '../../request/explain.ts';
import { patternWarningsOn } from '../../request/question-warnings.ts';
import { requestSchema } from '../../request/described-request.ts';
import { assumedSchema, mapQuestion, type Question } from '../../request/question.ts';
import { parseCheck } from '../check.ts';
import { accepted, RestError } from '../errors.ts';
import { heldNamespace } from '../namespace.ts';
import type { Services } from '../services.ts';
import { inspect, withWarnings } from './inspect.ts';
import { explainRoute } from './openapi.ts';

const bodyWithRequest = z.strictObject({ request: requestSchema });
const flavorSchema = z.enum(flavors).optional();

export function addExplainRoute(app: FastifyInstance, services: Services): void {
  const { instance, access, bodies } = services;
  app.post('/v1/explain', { schema: explainRoute, onRequest: access.readers }, (request, reply) => {
    const namespace = heldNamespace(request, instance);
    return bodies.read(request, namespace, async (body) => {
      const question = questionOf(request, body);
      const mapped = await mapQuestion(instance.pipeline, question, instance.config);
      // Where the route names no namespace, the request's destination may lead to one that the caller was not let into.
      const decidedIn = (mapped.kind === 'check' ? mapped.check.namespace : mapped.namespace) ?? namespace;
      if (decidedIn !== namespace && !(await access.mayRead(request, decidedIn))) {
        throw new RestError(
          403,
          `this request is decided in the namespace ${quote(decidedIn)}, which you may not read`,
        );
      }
      const explanation =
        mapped.kind === 'check'
          ? await inspect(services, request, (view) => explainCheck(view, mapped), decidedIn)
          : explainWithoutCheck(mapped);
      return withWarnings(reply, patternWarningsOn(question), explanation);
    });
  });
}

/** With a `flavor`, a check is decided as on that flavor's Keto route. */
function questionOf({ params }: FastifyRequest, body: unknown): Question {
  const { namespace } = params as { namespace?: string };
  if (!isMapping(body)) return { namespace, check: parseCheck(body) };
  accepted(withFewFields(body));
  const { claims, groups, at, ...asked } = body;
  const assumed = accepted(
    parseShape(assumedSchema, withoutNulls({ claims, groups, at }, Object.keys(assumedSchema.shape))),
  );
  if ('request' in asked) {
    accepted(withFewFields(asked.request, ['request']));
    return { namespace, assumed, ...accepted(parseShape(bodyWithRequest, asked)) };
  }
  const { flavor, ...check } = asked;
  return {
    namespace,
    assumed,
    check: parseCheck(check),
    flavor: accepted(parseShape(flavorSchema, flavor ?? undefined, ['flavor'])),
  };
}
