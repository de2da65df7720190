import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as z from 'zod';
import type { Instance } from '../instance.ts';
import { whenDecided } from '../../engine/fairness.ts';
import { parseShape, withFewFields } from '../../input/shape.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Check } from '../../policy/check.ts';
import { limits } from '../../input/limits.ts';
import type { Outcome } from '../../request/pipeline.ts';
import { checkOf } from '../../request/question.ts';
import { Refusal } from '../../request/refusal.ts';
import { decideCheck, parseCheck, recordCheck } from '../check.ts';
import { accepted, badInput } from '../errors.ts';
import { errorFor, heldNamespace, namespaceOf } from '../namespace.ts';
import type { Services } from '../services.ts';
import { inSlowLane } from '../slow.ts';
import { batchRoute, checkRoute } from './openapi.ts';

const batchSchema = z.strictObject({ checks: z.array(z.unknown()) });

export function addCheckRoutes(app: FastifyInstance, { instance, bodies }: Services): void {
  app.post('/v1/check', { schema: checkRoute }, (request) => {
    const namespace = namespaceOf(request, instance);
    const decision = bodies.read(request, namespace, (body) =>
      decideCheck(instance, request, checkOf(parseCheck(body), namespace)),
    );
    return whenDecided(decision, answerOf);
  });

  app.post('/v1/check/batch', { schema: batchRoute }, async (request) => {
    const outcomes = await bodies.read(request, namespaceOf(request, instance), (body) =>
      inSlowLane(instance, request, runBatch(instance, request, body)),
    );
    return { results: outcomes.map(answerOf) };
  });
}

/** These routes are open, so they give no reason but the one that the caller can fix by asking for less. */
function answerOf({ allowed, reason }: Outcome): { allowed: boolean; reason?: string } {
  return reason === 'too_costly' ? { allowed, reason } : { allowed };
}

function* runBatch(instance: Instance, request: FastifyRequest, body: unknown): Steps<Outcome[]> {
  const namespace = heldNamespace(request, instance);
  const checks = yield* parseBatch(body, namespace);
  const started = performance.now();
  const outcomes = yield* instance.pipeline.decideBatch(namespace, checks);
  if (outcomes instanceof Refusal) throw errorFor(outcomes);
  const milliseconds = (performance.now() - started) / checks.length;
  for (const [at, outcome] of outcomes.entries()) {
    recordCheck(instance, request, checks[at] as Check, outcome, milliseconds);
    yield;
  }
  return outcomes;
}

function* parseBatch(body: unknown, namespace: string): Steps<Check[]> {
  const written = accepted(parseShape(batchSchema, accepted(withFewFields(body)))).checks;
  if (written.length > limits.checksInBatch) {
    const message = `has ${written.length} checks, the limit is ${limits.checksInBatch}`;
    throw badInput([{ path: ['checks'], message, help: 'split the batch' }]);
  }
  const checks: Check[] = [];
  for (const [at, check] of written.entries()) {
    checks.push(checkOf(parseCheck(check, ['checks', at]), namespace));
    yield;
  }
  return checks;
}
