import type { PolicyEntry } from '../engine/entry.ts';
import { judge } from '../engine/judge.ts';
import type { Check } from '../policy/check.ts';
import type { Outcome } from '../request/pipeline.ts';
import { mapQuestion } from '../request/question.ts';
import { questionOf, type Example } from './example.ts';
import type { PolicySet } from './policy-set.ts';

// An example is run as `ketogate check` would run it.

export interface Run {
  readonly outcome: Outcome;
  /** Also of a request without an identity. */
  readonly check: Check | undefined;
}

const denials: readonly string[] = ['no_match', 'explicit_deny', 'no_identity'];

export async function run(
  { assembly: { pipeline }, settings }: PolicySet,
  example: Example,
  now: number,
): Promise<Run> {
  const mapped = await mapQuestion(pipeline, questionOf(example, now), settings);
  return { outcome: await pipeline.decide(mapped), check: mapped.kind === 'check' ? mapped.check : undefined };
}

/** By the policies, and not for a fault of the request or for its cost. */
export function isDenied({ outcome, check }: Run): boolean {
  return check !== undefined && denials.includes(outcome.reason);
}

export function appliesTo(check: Check | undefined, policy: PolicyEntry, { assembly: { engine } }: PolicySet): boolean {
  if (!check) return false;
  const budget = engine.newBudget();
  const facts = { check, budget, membership: engine.membershipOf(check), rootNamespace: engine.rootNamespace };
  return judge(policy, facts) === true && !budget.exhausted;
}

/** As it reads after it has been printed. */
export function asPrinted(example: Example): Example | undefined {
  const text = JSON.stringify(example);
  // What looks like a token would make the pipeline fetch its issuer's keys.
  return /eyJ[\w-]*\.[\w-]+\./.test(text) ? undefined : (JSON.parse(text) as Example);
}
