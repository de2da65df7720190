import { mostPoliciesNamed } from '../../engine/evaluation.ts';
import { outcomeOfRefusal, type Outcome } from '../pipeline.ts';
import type { Reason } from '../reasons.ts';
import { recordOf } from '../record.ts';
import { Refusal } from '../refusal.ts';
import { decideAll } from './batch.ts';
import { parseFilter } from './bodies.ts';
import { checkFor, identify, isUndecided } from './caller.ts';
import { inSlowLane, type Call, type Decider } from './decider.ts';
import { errorFor } from './errors.ts';

export interface FilterAnswer {
  /** In the order in which they were given. */
  readonly allowed: string[];
  /** False if a resource was left out because it was too costly to decide. */
  readonly complete: boolean;
  /** Only where no policy was asked, such as `bad_token`. */
  readonly reason?: Reason;
}

/** `POST /v1/filter`. Rejects with an `ApiError`. */
export async function filter(decider: Decider, call: Call, body: unknown): Promise<FilterAnswer> {
  const started = performance.now();
  const { namespace, header } = call;
  const { caller, action, resources, context } = parseFilter(body);
  const record = (subject: string, outcome: Outcome, allowed: number): void => {
    const circumstances = { entryPoint: 'rest', header, milliseconds: performance.now() - started } as const;
    const line = recordOf({ subject, resource: '', action }, outcome, circumstances);
    decider.recordDecision({ ...line, filter: { resources: resources.length, allowed } });
  };

  const identity = await identify(decider, namespace, caller);
  if (identity instanceof Refusal) {
    record('', outcomeOfRefusal(identity, namespace), 0);
    if (isUndecided(identity)) throw errorFor(identity);
    return { allowed: [], complete: true, reason: identity.reason };
  }
  const common = checkFor(identity, { resource: '', action, context }, namespace);
  const checks = resources.map((resource) => ({ ...common, resource }));
  const outcomes = await inSlowLane(decider, namespace, decideAll(decider, call, checks));
  const allowed = resources.filter((_, at) => outcomes[at]?.allowed);
  const summary = summaryOf(outcomes);
  record(identity.subject, { ...summary, namespace, check: common }, allowed.length);
  return { allowed, complete: summary.reason !== 'too_costly' };
}

const weightiestFirst = ['too_costly', 'explicit_deny', 'no_match'] as const;

/** A filter is logged as allowed only if it kept everything, and otherwise by its weightiest denial. */
function summaryOf(outcomes: readonly Outcome[]): Omit<Outcome, 'namespace'> {
  const reason = weightiestFirst.find((each) => outcomes.some((outcome) => outcome.reason === each)) ?? 'allowed';
  const policies = new Set(outcomes.flatMap((outcome) => (outcome.reason === reason ? outcome.policies : [])));
  return {
    allowed: reason === 'allowed',
    reason,
    policies: [...policies].slice(0, mostPoliciesNamed),
    dryRun: outcomes.find(({ dryRun }) => dryRun)?.dryRun,
  };
}
