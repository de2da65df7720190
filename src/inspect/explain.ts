import type { Steps } from '../pacing/steps.ts';
import type { Check } from '../policy/check.ts';
import type { VerdictReason, Verdict } from '../engine/decision.ts';
import type { Engine } from '../engine/engine.ts';
import { compilePolicyEntry } from '../engine/entry.ts';
import { mostPoliciesNamed } from '../engine/evaluation.ts';
import { ScanBudget } from './scan-budget.ts';
import type { ExplainedVerdict, Explanation, Hidden, Trace } from './answers.ts';
import type { Inspection } from './match.ts';
import { nearMisses } from './near-misses.ts';
import { trace } from './trace.ts';
import type { View } from './view.ts';

const mostRolesShown = 100;

const messages: Record<VerdictReason, string> = {
  allowed: 'a policy allows this, and none denies it',
  explicit_deny: 'a policy denies this, and a deny always wins',
  no_match: 'no policy allows this',
  too_costly: 'matching the policies takes more work than one check may do',
};

/** The engine's verdict on a check of the view's namespace, and why. */
export function* explain(view: View, asked: Check): Steps<Explanation> {
  const { engine } = view;
  const { namespace, subject, resource, action } = asked;
  // No pause comes between the verdict, the roles and the start of the scan, so they are of one state.
  const decision = engine.decide(asked, engine.newBudget(), mostPoliciesNamed);
  const check = decidingPart(engine, asked, decision.reason);
  const membership = engine.membershipOf(check);
  const scan = { view, check, membership, scanBudget: new ScanBudget(engine) };
  const missed = yield* nearMisses(scan, decision.allowed ? 'deny' : 'allow');

  const inspection = { ...scan, scanBudget: new ScanBudget(engine) };
  const verdict = yield* explainVerdict(inspection, decision);
  const dryRun = decision.dryRun && (yield* explainVerdict(inspection, decision.dryRun));
  const traces: Trace[] = [];
  for (const policy of missed) {
    if (decision.policies.includes(policy.object)) continue;
    const standing = (applies: boolean): string | undefined => {
      if (policy.object.spec.dryRun) return 'is in dry-run, so it changes no decision';
      if (!applies) return undefined;
      return decision.reason === 'explicit_deny'
        ? 'applies, but a deny wins'
        : 'applies, but the check ran out of work';
    };
    traces.push(yield* trace(inspection, policy, standing));
  }
  return {
    allowed: verdict.allowed,
    reason: verdict.reason,
    message: messages[decision.reason] + (decision.detail === undefined ? '' : `: ${decision.detail}`),
    check: { namespace, subject, resource, action },
    groups: check.groups?.length ? check.groups : undefined,
    roles: membership.roles.slice(0, mostRolesShown).map(({ object }) => view.reference(object)),
    roleCount: membership.roles.length,
    policies: verdict.policies,
    nearMisses: traces,
    dryRun,
    complete: scan.scanBudget.complete,
  };
}

/** Of a message that names several resources, the first that has the reason of the whole. */
function decidingPart(engine: Engine, check: Check, reason: VerdictReason): Check {
  if (!check.further) return check;
  const budget = engine.newBudget();
  const parts = [{ ...check, further: undefined }, ...check.further];
  return parts.find((part) => engine.decide(part, budget).reason === reason) ?? check;
}

function* explainVerdict(inspection: Inspection, { allowed, reason, policies }: Verdict): Steps<ExplainedVerdict> {
  const traces: (Trace | Hidden)[] = [];
  for (const object of policies) {
    if (!inspection.view.shows(object)) {
      traces.push(inspection.view.reference(object));
      continue;
    }
    const standing = (): string | undefined => (reason === 'too_costly' ? "used up the check's budget" : undefined);
    traces.push(
      yield* trace(inspection, yield* compilePolicyEntry(object, 0, inspection.view.engine.settings), standing),
    );
  }
  return { allowed, reason, policies: traces };
}
