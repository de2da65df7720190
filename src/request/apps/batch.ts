import * as z from 'zod';
import { limits } from '../../input/limits.ts';
import { parseShape, withFewFields } from '../../input/shape.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Check } from '../../policy/check.ts';
import type { Identity } from '../identity/identity.ts';
import { outcomeOfRefusal, type Outcome } from '../pipeline.ts';
import { Refusal } from '../refusal.ts';
import { isCredential, parseCheck, type AskedCheck } from './bodies.ts';
import { checkFor, identify, isUndecided } from './caller.ts';
import { record, type CheckAnswer } from './check.ts';
import { inSlowLane, requireHeld, type Call, type Decider } from './decider.ts';
import { accepted, badInput, errorFor } from './errors.ts';

export interface BatchAnswer {
  readonly results: readonly Omit<CheckAnswer, 'id'>[];
}

const batchSchema = z.strictObject({ checks: z.array(z.unknown()) });

/** `POST /v1/check/batch`. */
export async function checkBatch(decider: Decider, call: Call, body: unknown): Promise<BatchAnswer> {
  requireHeld(decider, call.namespace);
  const asked = await inSlowLane(decider, call.namespace, parseBatch(body));
  const identities = await identifyEach(decider, call, asked);
  const outcomes = await inSlowLane(decider, call.namespace, decideEach(decider, call, asked, identities));
  return { results: outcomes.map(({ allowed, reason }) => ({ allowed, reason })) };
}

/** Decides from one state of the policies, or throws. */
export function* decideAll({ pipeline }: Decider, { namespace }: Call, checks: readonly Check[]): Steps<Outcome[]> {
  const outcomes = yield* pipeline.decideBatch(namespace, checks);
  if (outcomes instanceof Refusal) throw errorFor(outcomes);
  return outcomes;
}

function* parseBatch(body: unknown): Steps<AskedCheck[]> {
  const { checks } = accepted(parseShape(batchSchema, accepted(withFewFields(body))));
  if (checks.length > limits.checksInBatch) {
    const message = `has ${checks.length} checks, the limit is ${limits.checksInBatch}`;
    throw badInput([{ path: ['checks'], message, help: 'split the batch' }]);
  }
  const asked: AskedCheck[] = [];
  for (const [at, check] of checks.entries()) {
    asked.push(parseCheck(check, ['checks', at]));
    yield;
  }
  return asked;
}

/** One after the other and each credential once, so that a batch is no more load on an issuer than a single caller. */
async function identifyEach(decider: Decider, call: Call, asked: AskedCheck[]): Promise<(Identity | Refusal)[]> {
  const known = { token: new Map<string, Identity | Refusal>(), apiKey: new Map<string, Identity | Refusal>() };
  const identities: (Identity | Refusal)[] = [];
  for (const { caller } of asked) {
    if (!isCredential(caller)) {
      identities.push(caller);
      continue;
    }
    const identity = known[caller.kind].get(caller.secret) ?? (await identify(decider, call.namespace, caller));
    if (identity instanceof Refusal && isUndecided(identity)) throw errorFor(identity);
    known[caller.kind].set(caller.secret, identity);
    identities.push(identity);
  }
  return identities;
}

function* decideEach(
  decider: Decider,
  call: Call,
  asked: readonly AskedCheck[],
  identities: readonly (Identity | Refusal)[],
): Steps<Outcome[]> {
  const started = performance.now();
  const checks = identities.flatMap((identity, at) =>
    identity instanceof Refusal ? [] : checkFor(identity, asked[at] as AskedCheck, call.namespace),
  );
  const decided = (yield* decideAll(decider, call, checks)).values();
  const outcomes = identities.map((identity) =>
    identity instanceof Refusal ? outcomeOfRefusal(identity, call.namespace) : (decided.next().value as Outcome),
  );
  const milliseconds = (performance.now() - started) / asked.length;
  for (const [at, outcome] of outcomes.entries()) {
    record(decider, call, asked[at] as AskedCheck, outcome, milliseconds);
    yield;
  }
  return outcomes;
}
