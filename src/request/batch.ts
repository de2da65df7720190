import type { Budget } from '../pacing/budget.ts';
import { runNow, type Steps } from '../pacing/steps.ts';
import type { Check } from '../policy/check.ts';
import type { Decision } from '../engine/decision.ts';
import type { Engine } from '../engine/engine.ts';
import { ScanBudget } from '../inspect/scan-budget.ts';

type Decide = (check: Check, budget: Budget) => Decision;

const budgetsOfBatch = 4;
const pacedAttempts = 2;

/**
 * Decides all checks from one state. A change that comes into force at a pause starts the batch again. The last attempt
 * does not pause, so that a stream of changes cannot starve it, and so it gets no more work than one check does.
 */
export function* decideBatch(
  engine: Engine,
  checks: readonly Check[],
  decide: Decide = (check, budget) => engine.decide(check, budget),
): Steps<Decision[]> {
  for (let attempt = 0; attempt < pacedAttempts; attempt++) {
    const decisions = yield* decideUntilChanged(engine, checks, decide, budgetsOfBatch);
    if (decisions.length === checks.length) return decisions;
  }
  return runNow(decideUntilChanged(engine, checks, decide, 1));
}

function* decideUntilChanged(
  engine: Engine,
  checks: readonly Check[],
  decide: Decide,
  budgets: number,
): Steps<Decision[]> {
  const { revision } = engine;
  const scanBudget = new ScanBudget(engine, budgets);
  const decisions: Decision[] = [];
  for (const check of checks) {
    if (engine.revision !== revision) break;
    decisions.push(decide(check, scanBudget.share()));
    yield;
  }
  return decisions;
}
