import { resolve } from 'node:path';
import { isPolicyEntry } from '../../engine/entry.ts';
import { judge } from '../../engine/judge.ts';
import { quote } from '../../input/problem.ts';
import type { Check } from '../../policy/check.ts';
import type { Policy } from '../../policy/model.ts';
import { verdictWord } from './explanation.ts';
import type { Guardrails } from './guardrails.ts';
import type { DecisionCase } from './test-case.ts';
import type { Suite, TestCase } from './test-file.ts';
import type { Result } from './test-result.ts';
import type { Workspace } from './workspace.ts';

/** Denials for which no decision could be made. They say nothing about the policies, so a case must ask for one by name. */
const undecidedReasons: readonly string[] = ['not_ready', 'too_costly', 'internal_error'];

/** The manifests and the config of one or more suites. */
export interface Loaded {
  readonly workspace: Workspace;
  readonly guardrails: Guardrails;
}

export interface CaseResult extends Result {
  readonly testCase: TestCase;
}

export interface SuiteResult {
  readonly file: string;
  readonly results: readonly CaseResult[];
}

/** Runs suites, and remembers which policies their cases reached. */
export class TestRun {
  readonly suites: SuiteResult[] = [];
  /** By place, since suites that share a manifest each load it for themselves. */
  private readonly loaded = new Map<string, Policy>();
  private readonly reachedPlaces = new Set<string>();
  private readonly reached = new Set<Policy>();

  get policyCount(): number {
    return this.loaded.size;
  }

  /** The policies that applied to no case, not even as an overridden one or in dry-run. */
  get unreached(): Policy[] {
    return [...this.loaded].flatMap(([place, policy]) => (this.reachedPlaces.has(place) ? [] : [policy]));
  }

  async add({ file, cases }: Suite, { workspace, guardrails }: Loaded): Promise<void> {
    // A guardrail is about all policies at once, so it reaches none and leaves none unreached.
    const entries = cases.some((testCase) => 'question' in testCase) ? workspace.entries : [];
    for (const { object } of entries.filter(isPolicyEntry)) this.loaded.set(placeOf(object), object);
    const results: CaseResult[] = [];
    for (const testCase of cases) {
      const result = await ('question' in testCase ? this.run(testCase, workspace) : guardrails.prove(testCase));
      results.push({ testCase, ...result });
    }
    this.suites.push({ file, results });
  }

  private async run(testCase: DecisionCase, workspace: Workspace): Promise<Result> {
    const mapped = await workspace.map(testCase.question);
    const { allowed, reason } = await workspace.pipeline.decide(mapped);
    const applying = mapped.kind === 'check' ? this.reach(mapped.check, workspace, testCase.policy) : [];
    // A verdict names only the first few of the policies that decided it.
    const decisiveEffect = reason === 'allowed' ? 'allow' : reason === 'explicit_deny' && 'deny';
    const byPolicy = applying.some(
      ({ spec }) => spec.id === testCase.policy && spec.effect === decisiveEffect && !spec.dryRun,
    );
    const isUndecided = undecidedReasons.includes(reason);
    const { status } = workspace.responseTo(testCase.question, mapped, { allowed, reason }) ?? { status: 200 };
    const asExpected =
      verdictWord(allowed) === testCase.expect &&
      (testCase.reason === undefined ? !isUndecided : testCase.reason === reason) &&
      [undefined, status].includes(testCase.status) &&
      (testCase.policy === undefined || byPolicy);
    // A denial for a forgotten principal passes just as well as the one that was meant, so its reason is shown.
    if (asExpected) return { remark: reason === 'allowed' ? undefined : reason };

    const explanation = workspace.explain(mapped);
    const expected = describeOutcome(testCase.expect, testCase.reason, testCase.policy);
    const actual = describeOutcome(verdictWord(allowed), reason, explanation.policies[0]?.id);
    const [wanted, got] = describeStatuses(testCase.status, status);
    const message = `expected ${expected}${wanted}, got ${actual}${got}`;
    const hint = isUndecided
      ? `no decision could be made; if that is what this case tests, give it "reason: ${reason}"`
      : workspace.namespaceHint(mapped);
    return { failure: { message, hints: hint === undefined ? [] : [hint], explanation } };
  }

  /** Gives the policies that apply, of those that no case has reached yet and those with the id `wanted`. */
  private reach(check: Check, workspace: Workspace, wanted: string | undefined): Policy[] {
    const { engine } = workspace;
    const membership = engine.membershipOf(check);
    const applying: Policy[] = [];
    for (const policy of workspace.viewOf(check.namespace).policies()) {
      const { object } = policy;
      if (this.reached.has(object) && object.spec.id !== wanted) continue;
      const budget = engine.newBudget();
      const input = { check, membership, budget, rootNamespace: engine.rootNamespace };
      if (policy.grantsNothing || judge(policy, input) !== true || budget.exhausted) continue;
      applying.push(object);
      this.reached.add(object);
      this.reachedPlaces.add(placeOf(object));
    }
    return applying;
  }
}

function placeOf({ source, spec }: Policy): string {
  return JSON.stringify([resolve(source.name), source.line, spec.id]);
}

function describeOutcome(verdict: string, reason: string | undefined, policy: string | undefined): string {
  const why = reason === undefined || reason === verdict ? '' : ` (${reason})`;
  return `${verdict}${why}${policy === undefined ? '' : ` by ${quote(policy)}`}`;
}

function describeStatuses(expected: number | undefined, actual: number): [expected: string, actual: string] {
  return expected === undefined ? ['', ''] : [` with status ${expected}`, ` with status ${actual}`];
}
