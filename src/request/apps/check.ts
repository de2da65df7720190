import { randomUUID } from 'node:crypto';
import { whenDecided } from '../../engine/fairness.ts';
import type { Check } from '../../policy/check.ts';
import type { Identity } from '../identity/identity.ts';
import { outcomeOfRefusal, type Outcome } from '../pipeline.ts';
import type { Reason } from '../reasons.ts';
import { recordOf } from '../record.ts';
import { Refusal } from '../refusal.ts';
import { isCredential, parseCheck, type AskedCheck } from './bodies.ts';
import { checkFor, identify, isUndecided } from './caller.ts';
import type { Call, Decider } from './decider.ts';
import { busy, errorFor } from './errors.ts';

export interface CheckAnswer {
  readonly allowed: boolean;
  readonly reason: Reason;
  /** That of the decision's log line. */
  readonly id: string;
}

/** `POST /v1/check`. Gives a promise only if it has to wait, and throws or rejects with an `ApiError`. */
export function check(decider: Decider, call: Call, body: unknown): CheckAnswer | Promise<CheckAnswer> {
  return answerCheck(decider, call, parseCheck(body));
}

export function answerCheck(decider: Decider, call: Call, asked: AskedCheck): CheckAnswer | Promise<CheckAnswer> {
  const started = performance.now();
  const id = randomUUID();
  const decide = (identity: Identity | Refusal): Outcome | Promise<Outcome> => {
    if (!(identity instanceof Refusal)) {
      return decideCheck(decider, call, checkFor(identity, asked, call.namespace), id, started);
    }
    const outcome = outcomeOfRefusal(identity, call.namespace);
    record(decider, call, asked, outcome, performance.now() - started, id);
    if (isUndecided(identity)) throw errorFor(identity);
    return outcome;
  };
  const identity = identify(decider, call.namespace, asked.caller);
  const outcome = identity instanceof Promise ? identity.then(decide) : decide(identity);
  return whenDecided(outcome, ({ allowed, reason }) => ({ allowed, reason, id }));
}

/** Decides, counts and logs. Throws a 503 or a 404 where this instance must not decide, and a 503 for a shed check. */
export function decideCheck(
  { pipeline, recordDecision }: Decider,
  { header }: Call,
  check: Check,
  id?: string,
  started = performance.now(),
): Outcome | Promise<Outcome> {
  const mapped = pipeline.admit(check);
  return whenDecided(pipeline.decide(mapped), (outcome) => {
    const milliseconds = performance.now() - started;
    recordDecision(recordOf(check, outcome, { entryPoint: 'rest', id, header, milliseconds }));
    if (mapped.kind === 'refused') throw errorFor(mapped.refusal);
    if (outcome.wasShed) throw busy('too many costly checks are waiting in this namespace');
    return outcome;
  });
}

/** Counts and logs an outcome, also one that never became a check. */
export function record(
  { recordDecision }: Decider,
  { header }: Call,
  { caller, resource, action }: AskedCheck,
  outcome: Outcome,
  milliseconds: number,
  id?: string,
): void {
  const asked = outcome.check ?? { subject: isCredential(caller) ? '' : caller.subject, resource, action };
  recordDecision(recordOf(asked, outcome, { entryPoint: 'rest', id, header, milliseconds }));
}
