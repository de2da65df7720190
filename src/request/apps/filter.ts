import type { Decision } from '../../engine/decision.ts';
import { mostPoliciesNamed } from '../../engine/evaluation.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Check } from '../../policy/check.ts';
import { decideBatch } from '../batch.ts';
import { outcomeOfRefusal, type Outcome } from '../pipeline.ts';
import type { Reason } from '../reasons.ts';
import { recordOf } from '../record.ts';
import { Refusal } from '../refusal.ts';
import { parseFilter, type AskedFilter } from './bodies.ts';
import { checkFor, identify, isUndecided } from './caller.ts';
import { inSlowLane, requireHeld, type Call, type Decider } from './decider.ts';
import { errorFor } from './errors.ts';
import { decideForSomeArguments, toolCheck } from './tools.ts';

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
  const asked = parseFilter(body);
  const { caller, action, resources, context } = asked;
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
  const decisions = await inSlowLane(decider, namespace, decideEach(decider, common, asked));
  const allowed = resources.filter((_, at) => decisions[at]?.allowed);
  const summary = summaryOf(decisions);
  record(identity.subject, { ...summary, namespace, check: common }, allowed.length);
  return { allowed, complete: summary.reason !== 'too_costly' };
}

function* decideEach(decider: Decider, common: Check, { resources, mcp }: AskedFilter): Steps<Decision[]> {
  const { engine } = decider;
  const { lowercase } = decider.config.mapping.path;
  const checks = resources.map((resource, at) =>
    mcp ? toolCheck(common, resource, at, lowercase) : { ...common, resource },
  );
  requireHeld(decider, common.namespace);
  const decisions = yield* decideBatch(
    engine,
    checks,
    mcp ? decideForSomeArguments.bind(undefined, engine) : undefined,
  );
  // The instance may have turned unready at a pause.
  requireHeld(decider, common.namespace);
  return decisions;
}

const weightiestFirst = ['too_costly', 'explicit_deny', 'no_match'] as const;

/** A filter is logged as allowed only if it kept everything, and otherwise by its weightiest denial. */
function summaryOf(decisions: readonly Decision[]): Decision {
  const reason = weightiestFirst.find((each) => decisions.some((decision) => decision.reason === each)) ?? 'allowed';
  const policies = new Set(decisions.flatMap((decision) => (decision.reason === reason ? decision.policies : [])));
  return {
    allowed: reason === 'allowed',
    reason,
    policies: [...policies].slice(0, mostPoliciesNamed),
    dryRun: decisions.find(({ dryRun }) => dryRun)?.dryRun,
  };
}
