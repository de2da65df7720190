import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as z from 'zod';
import type { Runtime } from '../../cli/serve/runtime.ts';
import type { Decision } from '../../engine/decision.ts';
import { whenDecided } from '../../engine/fairness.ts';
import { decideBatch } from '../../engine/inspect/batch.ts';
import { parseShape } from '../../input/shape.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Check } from '../../policy/check.ts';
import { limits } from '../../policy/limits.ts';
import { jsonBody } from '../body.ts';
import { decideCheck, parseCheck, recordCheck } from '../check.ts';
import { accepted, badInput } from '../errors.ts';
import { heldNamespace, namespaceOf } from '../namespace.ts';
import { inSlowLane } from '../slow.ts';
import { batchRoute, checkRoute } from './openapi.ts';

const batchSchema = z.strictObject({ checks: z.array(z.unknown()) });

export function addCheckRoutes(app: FastifyInstance, runtime: Runtime): void {
  app.post('/v1/check', { schema: checkRoute }, (request) => {
    const check = parseCheck(jsonBody(request), { namespace: namespaceOf(request, runtime) });
    return whenDecided(decideCheck(runtime, request, check), answerOf);
  });

  app.post('/v1/check/batch', { schema: batchRoute }, async (request) => {
    return { results: (await inSlowLane(runtime, request, runBatch(runtime, request))).map(answerOf) };
  });
}

/** These routes are open, so they give no reason but the one that the caller can mend by asking for less. */
function answerOf({ allowed, reason }: Decision): { allowed: boolean; reason?: string } {
  return reason === 'too_costly' ? { allowed, reason } : { allowed };
}

function* runBatch(runtime: Runtime, request: FastifyRequest): Steps<Decision[]> {
  const checks = yield* parseBatch(jsonBody(request), heldNamespace(request, runtime));
  const started = performance.now();
  const decisions = yield* decideBatch(runtime.engine, checks);
  const milliseconds = (performance.now() - started) / checks.length;
  for (const [at, decision] of decisions.entries()) {
    recordCheck(runtime, request, checks[at] as Check, decision, milliseconds);
    yield;
  }
  return decisions;
}

function* parseBatch(body: unknown, namespace: string): Steps<Check[]> {
  const written = accepted(parseShape(batchSchema, body)).checks;
  if (written.length > limits.checksInBatch) {
    const message = `has ${written.length} checks, the limit is ${limits.checksInBatch}`;
    throw badInput([{ path: ['checks'], message, help: 'split the batch' }]);
  }
  const checks: Check[] = [];
  for (const [at, check] of written.entries()) {
    checks.push(parseCheck(check, { namespace, at: ['checks', at] }));
    yield;
  }
  return checks;
}
