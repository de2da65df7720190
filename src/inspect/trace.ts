import { describeProblem, quote } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import type { PatternField } from '../policy/model.ts';
import type { Budget } from '../pacing/budget.ts';
import { clausesOf, type Clause } from '../policy/formula/clauses.ts';
import { isSeen } from '../engine/applies.ts';
import { judgeClause, type Facts } from '../engine/judge.ts';
import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { phaseAt } from '../policy/validity.ts';
import type { Finding, Part, Trace } from './answers.ts';
import { Lookalikes } from './likeness.ts';
import {
  fit,
  groupNamedBy,
  isBroken,
  patternsWhere,
  reach,
  rolesNamedBy,
  matchInputOf,
  type Inspection,
} from './match.ts';
import { traceClause } from './trace-condition.ts';
import { explainWhen } from './when-parts.ts';

const mostPatternsQuoted = 3;
const partOf = { subjects: 'subject', resources: 'resource', actions: 'action' } as const;

/** Holds one policy against a check, part by part. `standing` says why it had no effect, if its parts do not. */
export function* trace(
  inspection: Inspection,
  policy: PolicyEntry,
  standing?: (allPartsMatch: boolean) => string | undefined,
): Steps<Trace> {
  const { view, check, scanBudget } = inspection;
  const findings = [yield* traceSubject(inspection, policy)];

  const spelt = scanBudget.attempt((budget) => fit(policy, matchInputOf(inspection, budget)))?.input.check ?? check;
  for (const clause of clausesOf(policy)) {
    const { part } = clause;
    if (part === 'time') continue;
    yield;
    const inputWith = (budget: Budget): Facts => matchInputOf({ ...inspection, check: spelt }, budget);
    const open = scanBudget.attempt((budget) => traceLacking(policy, clause, part, inputWith(budget)));
    if (part === 'subject') {
      if (open) findings[0] = open;
    } else if (open) findings.push(open);
    else if (part === 'action' || part === 'resource') {
      const [value, asked] = [spelt[part], check[part]];
      const matched = scanBudget.attempt((budget) => judgeClause(policy, clause, inputWith(budget)) === true);
      const finding = yield* traceList(inspection, policy, `${part}s`, value, matched);
      const respelling = value === asked ? '' : `a deny is also tried on other spellings of ${quote(asked)}: `;
      // The resource is shown before the action.
      findings.splice(1, 0, { ...finding, message: respelling + finding.message });
    } else {
      const finding = scanBudget.attempt((budget) => traceClause(policy, clause, inputWith(budget), view.mapping));
      findings.push(finding ?? tooCostly(part));
    }
  }

  const obstacle = whyIgnored(inspection, policy) ?? standing?.(findings.every(({ ok }) => ok));
  if (obstacle !== undefined) findings.push({ part: 'policy', ok: false, message: obstacle });
  const failed = new Set(findings.filter(({ ok, lacks }) => !ok && lacks === undefined).map(({ part }) => part));
  return { ...view.heading(policy), findings, failed: [...failed] };
}

/** For a part of a logged check whose result rests on a value that the log lacks. */
function traceLacking(policy: PolicyEntry, clause: Clause, part: Part, facts: Facts): Finding | undefined {
  if (!facts.lacks) return undefined;
  const judgement = judgeClause(policy, clause, facts);
  if (typeof judgement === 'boolean') return undefined;
  const { lacks } = judgement;
  const help = part === 'when' ? explainWhen(policy, facts, undefined) : undefined;
  return {
    part,
    ok: false,
    lacks,
    key: clause.condition?.condition.key,
    message: `depends on ${lacks}, which the log lacks`,
    help,
  };
}

function whyIgnored(inspection: Inspection, policy: PolicyEntry): string | undefined {
  const input = matchInputOf(inspection, inspection.scanBudget.share());
  const unseen = isSeen(policy, input) ? undefined : `is of the ${policy.flavor} flavor, which this check does not see`;
  return whyVoid(policy) ?? whyNotInForce(policy, inspection.check.time) ?? unseen;
}

function whyVoid({ grantsNothing, errors }: PolicyEntry): string | undefined {
  if (!grantsNothing) return undefined;
  if (!errors[0]) return 'has a condition of an unknown type, so it grants nothing';
  return `is invalid, so it grants nothing: ${describeProblem(errors[0])}`;
}

function whyNotInForce(entry: PolicyEntry | RoleEntry, time: number): string | undefined {
  const { notBefore = '', expiresAt = '' } = entry.object.spec;
  const phase = phaseAt('validity' in entry ? entry.validity : entry.extras?.validity, time);
  return { Valid: undefined, NotYetValid: `is not valid before ${notBefore}`, Expired: `expired at ${expiresAt}` }[
    phase
  ];
}

function tooCostly(part: Part): Finding {
  const help = 'simplify the expression, or raise checkBudget';
  return { part, ok: false, message: 'takes more work to match than a check may do', help };
}

function* traceSubject(inspection: Inspection, policy: PolicyEntry): Steps<Finding> {
  const { view, membership, scanBudget } = inspection;
  if (policy.isPublic) return { part: 'subject', ok: true, message: 'the policy is public, so it is for everyone' };
  const reached = scanBudget.attempt((budget) => reach(policy, membership, budget) ?? false);
  const { group, role } = reached || {};
  const name = group ?? role?.id;
  const finding = yield* traceList(inspection, policy, 'subjects', name ?? membership.subject, reached && true);
  if (reached === false)
    return { ...finding, help: finding.help ?? roleHelp(inspection, policy) ?? groupHelp(inspection, policy) };
  if (name === undefined) return finding;
  const match = finding.pattern === name ? '' : `, and ${finding.message}`;
  const message = `${quote(membership.subject)} has the ${role ? 'role' : 'group'} ${quote(name)}${match}`;
  return { ...finding, message, group, role: role && view.reference(role.object) };
}

/** For a subject that a policy does not reach: the role that it lacks, or has in vain. */
function roleHelp({ view, membership, check }: Inspection, policy: PolicyEntry): string | undefined {
  const { flavor } = policy;
  const named = rolesNamedBy(view, policy);
  const namedKeys = new Set(named.map(({ key }) => key));
  const held = membership.roles.find(({ object }) => namedKeys.has(object.key));
  if (held) {
    const lapse = held.grantsNothing
      ? held.object.isDeleted
        ? 'is being deleted'
        : 'is invalid'
      : whyNotInForce(held, check.time);
    const why = lapse === undefined ? `does not serve ${flavor} policies` : `${lapse}, so it counts for denies only`;
    return view.shows(held.object) ? `its role ${quote(held.id)} ${why}` : undefined;
  }
  const lacked = named.find((role) => !view.shows(role) || (role.spec.flavor ?? flavor) === flavor);
  return lacked && `it does not have the role ${quote(lacked.spec.id)}`;
}

function groupHelp({ membership, check, lacks }: Inspection, policy: PolicyEntry): string | undefined {
  const wanted = groupNamedBy(policy, membership);
  if (wanted === undefined) return undefined;
  const { groups } = membership;
  // A line of the log does not say whether there was a token.
  if (groups.length === 0 && check.context.claims && !lacks)
    return "its token gave no groups; check the jwt source's groups";
  const like = groups.find((group) => group.toLowerCase() === wanted.toLowerCase());
  if (like !== undefined) return `its group ${quote(like)} differs from ${quote(wanted)} only in letter case`;
  return `it does not have the group ${quote(wanted)}`;
}

/** `matched` is `undefined` where that was too costly to find out. */
function* traceList(
  { scanBudget }: Inspection,
  policy: PolicyEntry,
  field: PatternField,
  value: string,
  matched: boolean | undefined,
): Steps<Finding> {
  yield;
  const part = partOf[field];
  const patterns = policy.object.spec[field];
  if (matched === undefined) return tooCostly(part);
  if (!matched) return { part, ok: false, ...describeMiss(patterns, value) };
  if (isBroken(policy, field)) {
    const ok = policy.effect === 'deny';
    return { part, ok, message: `the ${field} are invalid${ok ? ', and in a deny that counts as a match' : ''}` };
  }
  const [pattern] = yield* patternsWhere(
    policy,
    field,
    (list) => scanBudget.attempt((budget) => list.matches(value, budget)) ?? false,
    1,
  );
  const how = pattern === value ? 'is listed' : `matches ${pattern === undefined ? 'a pattern' : quote(pattern)}`;
  return { part, ok: true, message: `${quote(value)} ${how}`, pattern };
}

function describeMiss(patterns: readonly string[], value: string): Pick<Finding, 'message' | 'help'> {
  const like = new Lookalikes(value).bestOf(patterns);
  if (!like) return { message: 'the list is empty, so nothing matches' };
  const shown = patterns.length <= mostPatternsQuoted ? patterns : [like.pattern];
  const more = shown.length < patterns.length ? ` or ${patterns.length - shown.length} others` : '';
  return {
    message: `${quote(value)} does not match ${shown.map(quote).join(' or ')}${more}`,
    help: like.slip && `it differs from ${quote(like.pattern)} only ${like.slip}`,
  };
}
