import { whenDecided } from '../../engine/fairness.ts';
import { parseShape } from '../../input/shape.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Check } from '../../policy/check.ts';
import { decideAll } from '../../request/apps/batch.ts';
import { decideCheck } from '../../request/apps/check.ts';
import { inSlowLane, type Call, type Decider } from '../../request/apps/decider.ts';
import { accepted, ApiError } from '../../request/apps/errors.ts';
import type { Outcome } from '../../request/pipeline.ts';
import { recordOf } from '../../request/record.ts';
import { batchSchema } from './entities.ts';
import { EvaluationReader, type Parts } from './reader.ts';
import { RouteResources } from './route-resources.ts';

interface Evaluated {
  readonly decision: boolean;
  readonly context?: object;
}

type Answer = Evaluated | { readonly evaluations: readonly Evaluated[] };

/** The decision after which each semantic stops. */
const stopsAt = { execute_all: undefined, deny_on_first_deny: false, permit_on_first_permit: true };

/** The Access Evaluation and Access Evaluations APIs of AuthZEN 1.0. */
export class Evaluator {
  private readonly decider: Decider;
  private routes: RouteResources | undefined;

  constructor(decider: Decider) {
    this.decider = decider;
  }

  evaluate(call: Call, body: unknown): Evaluated | Promise<Evaluated> {
    const reader = this.readerFor(call);
    return whenDecided(decideCheck(this.decider, call, reader.checkOf(reader.partsOf(body))), evaluatedOf);
  }

  /** Without evaluations, it is a single one. */
  evaluateAll(call: Call, body: unknown): Answer | Promise<Answer> {
    const { evaluations, options } = accepted(parseShape(batchSchema, body));
    if (!evaluations?.length) return this.evaluate(call, body);
    const last = stopsAt[options?.evaluations_semantic ?? 'execute_all'];
    return inSlowLane(this.decider, call.namespace, this.runBatch(call, body, evaluations, last));
  }

  private *runBatch(call: Call, body: unknown, sent: readonly unknown[], last: boolean | undefined): Steps<Answer> {
    const reader = this.readerFor(call);
    const defaults = reader.partsOf(body);
    const items: (Check | ApiError)[] = [];
    for (const [at, evaluation] of sent.entries()) {
      items.push(checkOrError(reader, evaluation, at, defaults));
      yield;
    }
    const started = performance.now();
    const checks = items.filter((item): item is Check => !(item instanceof ApiError));
    const outcomes = (yield* decideAll(this.decider, call, checks)).values();
    const milliseconds = (performance.now() - started) / checks.length;

    const evaluations: Evaluated[] = [];
    for (const item of items) {
      if (item instanceof ApiError) {
        evaluations.push({ decision: false, context: { error: { status: item.status, message: item.message } } });
      } else {
        const outcome = outcomes.next().value as Outcome;
        this.decider.recordDecision(recordOf(item, outcome, { entryPoint: 'rest', header: call.header, milliseconds }));
        evaluations.push(evaluatedOf(outcome));
      }
      if (evaluations.at(-1)?.decision === last) break;
      yield;
    }
    return { evaluations };
  }

  private readerFor({ namespace }: Call): EvaluationReader {
    return new EvaluationReader(namespace, () => (this.routes ??= new RouteResources(this.decider.config.mapping)));
  }
}

/** A mistake in one evaluation denies that one, and leaves the others alone. */
function checkOrError(reader: EvaluationReader, evaluation: unknown, index: number, defaults: Parts): Check | ApiError {
  const at = ['evaluations', index];
  try {
    return reader.checkOf(reader.partsOf(evaluation, at, defaults), at);
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** Some clients compare the whole answer, so it has a context only where the caller can fix a denial by asking for less. */
function evaluatedOf({ allowed, reason }: Outcome): Evaluated {
  return reason === 'too_costly' ? { decision: false, context: { reason } } : { decision: allowed };
}
