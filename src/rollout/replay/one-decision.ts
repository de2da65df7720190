import type { PolicyEntry } from '../../engine/entry.ts';
import type { Trace } from '../../inspect/answers.ts';
import type { Inspection } from '../../inspect/match.ts';
import { nearMisses } from '../../inspect/near-misses.ts';
import { ScanBudget } from '../../inspect/scan-budget.ts';
import { trace } from '../../inspect/trace.ts';
import type { View } from '../../inspect/view.ts';
import { runNow } from '../../pacing/steps.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { hasCutGroups, isCut, type LoggedDecision } from '../log/decision.ts';
import { lackedBy, type CheckBuilder } from './logged-check.ts';

/** The policies at hand, held against one line of the log. */
export interface TracedDecision {
  /** Those that the line names, or else the allows that came close. */
  readonly traces: readonly Trace[];
  /** The line names them, but they are not at hand. */
  readonly notFound: readonly string[];
}

/** What a policy could have read of this decision's check, and the line does not hold. */
export function gapsIn(line: LoggedDecision): string[] {
  const fromProxy = [...(line.anonymous ? [] : ['claims']), 'headers', 'the query'];
  return [
    ...(line.entryPoint === 'rest' ? ['the context'] : fromProxy),
    ...(line.body ? ['the body'] : []),
    ...(line.renamed ? ['the method and the path'] : []),
    ...(line.logVersion === 1 ? ['groups', 'the host', 'addresses'] : []),
    ...(hasCutGroups(line) ? ['some groups'] : []),
    ...(['subject', 'resource', 'action'] as const).flatMap((field) =>
      isCut(line[field]) ? `the whole ${field}` : [],
    ),
  ];
}

/** `undefined` for a request that never reached the policies. `all` may hold policies that the view does not. */
export function traceDecision(
  line: LoggedDecision,
  view: View,
  all: readonly PolicyEntry[],
  checks: CheckBuilder,
): TracedDecision | undefined {
  const logged = checks.checkOf(line);
  if (!logged) return undefined;
  const { check, mayHaveMoreGroups } = logged;
  const inspection = (): Inspection => ({
    view,
    check,
    membership: view.engine.membershipOf(check),
    scanBudget: new ScanBudget(view.engine),
    lacks: (operand) => lackedBy(logged, operand, mayHaveMoreGroups),
  });
  const names = [...line.policies, ...(line.almost ?? []).map(({ policy }) => policy)];
  const named = all.filter(({ object }) => names.includes(qualifiedId(object)));
  const close = line.allowed || named.length > 0 ? [] : runNow(nearMisses(inspection(), 'allow'));
  return {
    traces: [...new Set([...named, ...close])].map((policy) => runNow(trace(inspection(), policy))),
    notFound: names.filter((name) => !named.some(({ object }) => qualifiedId(object) === name)),
  };
}
