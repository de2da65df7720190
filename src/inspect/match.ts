import type { Steps } from '../pacing/steps.ts';
import type { Budget } from '../pacing/budget.ts';
import type { Check } from '../policy/check.ts';
import { clausesOf } from '../policy/formula/clauses.ts';
import type { PatternField, Stored } from '../policy/model.ts';
import { compileList, type PatternList } from '../patterns/list.ts';
import type { MatchInput } from '../engine/applies.ts';
import { judgeClause, spellingsFor, type Facts } from '../engine/judge.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import type { Membership, SubjectMatch } from '../engine/membership.ts';
import type { ScanBudget } from './scan-budget.ts';
import type { View } from './view.ts';

// The index finds the policies that apply. Inspection also asks about those that do not, one part at a time.

export const workOfComparison = 20;
const mostRolesLookedUp = 16;

/** One check under inspection. */
export interface Inspection extends Pick<Facts, 'lacks'> {
  readonly view: View;
  readonly check: Check;
  readonly membership: Membership;
  readonly scanBudget: ScanBudget;
}

export function matchInputOf({ view, check, membership, lacks }: Inspection, budget: Budget): Facts {
  return { check, membership, lacks, budget, rootNamespace: view.engine.rootNamespace };
}

/** The roles that the first of a policy's subjects name outright. */
export function rolesNamedBy(view: View, { subjects }: PolicyEntry): Stored[] {
  return subjects.literals.slice(0, mostRolesLookedUp).flatMap((id) => view.rolesNamed(id));
}

/** The first of a policy's subjects that is written like a group: with the default prefix, or with that of a check's group. */
export function groupNamedBy({ subjects }: PolicyEntry, { groups }: Membership): string | undefined {
  const prefixes = new Set(['group:', ...[groups[0], groups.at(-1)].map((name) => /^[^:]+:/.exec(name ?? '')?.[0])]);
  return subjects.literals.slice(0, mostRolesLookedUp).find((name) => prefixes.has(/^[^:]+:/.exec(name)?.[0] ?? ''));
}

/** How a policy's subjects match, if they do. */
export function reach(policy: PolicyEntry, membership: Membership, budget: Budget): SubjectMatch | undefined {
  return budget.spend(workOfComparison) ? membership.match(policy, budget) : undefined;
}

/** How a policy fits a check apart from the subject and the time. */
export interface Fit {
  /** With the check as it is or, for a deny, in the spelling that fits best. */
  readonly input: MatchInput;
  readonly resources: boolean;
  readonly actions: boolean;
  /** With the targets and the `when`. They are only tried when the resources and actions match. */
  readonly conditions: boolean;
}

export function fit(policy: PolicyEntry, input: MatchInput): Fit {
  const others = spellingsFor(policy, input).filter((spelt) => spelt !== input);
  return others
    .map((spelt) => fitOneSpelling(policy, spelt))
    .reduce((best, other) => (partsThatFit(other) > partsThatFit(best) ? other : best), fitOneSpelling(policy, input));
}

function fitOneSpelling(policy: PolicyEntry, input: MatchInput): Fit {
  const fits = { input, actions: true, resources: true, conditions: true };
  for (const clause of clausesOf(policy)) {
    const { part } = clause;
    if (part === 'action' || part === 'resource') fits[`${part}s`] = judgeClause(policy, clause, input) === true;
    else if (!fits.actions || !fits.resources) return { ...fits, conditions: false };
    else if (part !== 'subject' && part !== 'time') fits.conditions &&= judgeClause(policy, clause, input) === true;
  }
  return fits;
}

function partsThatFit({ resources, actions, conditions }: Fit): number {
  return Number(resources) + Number(actions) + Number(conditions);
}

/** A list with an error matches everything. */
export function isBroken({ errors }: PolicyEntry, field: PatternField): boolean {
  return errors.some(({ path }) => path[0] === field);
}

/** A compiled list does not keep its patterns' text, so this compiles them one by one. */
export function* patternsWhere(
  { object }: PolicyEntry,
  field: PatternField,
  isWanted: (pattern: PatternList) => boolean,
  most = Infinity,
): Steps<string[]> {
  const wanted: string[] = [];
  for (const pattern of object.spec[field]) {
    if (wanted.length >= most) break;
    const { list } = yield* compileList(object.spec.flavor, field, [pattern]);
    if (isWanted(list)) wanted.push(pattern);
    yield;
  }
  return wanted;
}
