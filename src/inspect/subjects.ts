import type { Steps } from '../pacing/steps.ts';
import { emptyContext, type Check } from '../policy/check.ts';
import type { Operand } from '../policy/formula/operand.ts';
import { writeConditions } from '../policy/spec.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { mostPoliciesNamed } from '../engine/evaluation.ts';
import { judge } from '../engine/judge.ts';
import { ScanBudget } from './scan-budget.ts';
import type { Hidden, OpenGrant, Subjects, SubjectView } from './answers.ts';
import { isBroken, matchInputOf, patternsWhere, reach, type Inspection } from './match.ts';
import { openRoles } from './open-roles.ts';
import { Page, positionOfName, positionOfObject, type PageRequest } from './page.ts';
import type { View } from './view.ts';

type Group = 'allowed' | 'denied' | 'conditional';
type Row = { group: Group; subject: SubjectView } | { group: 'patterns'; grant: OpenGrant | Hidden };

/** Who may do this action on this resource: first the policies with open patterns, then the names, in order. */
export function* subjectsOf(
  view: View,
  target: Pick<Check, 'resource' | 'action'>,
  request: PageRequest,
): Steps<Subjects> {
  const check = { ...target, namespace: view.namespace, subject: '', context: emptyContext, time: view.time };
  const scan = new ScanBudget(view.engine);
  const covering = yield* coveringPolicies({
    view,
    check,
    membership: view.engine.membershipOf(check),
    scanBudget: scan,
  });

  const page = new Page<PolicyEntry | string>(request);
  const offerName = (name: string): void => page.offer(`name ${positionOfName(name)}`, name);
  const policies = [...covering.certain, ...covering.conditional];
  for (const policy of policies) {
    const shown = view.shows(policy.object);
    if (!shown || policy.subjects.wildcards.length > 0) page.offer(`grant ${positionOfObject(policy.object)}`, policy);
    for (const name of shown ? policy.subjects.literals : []) {
      offerName(name);
      yield;
    }
    yield;
  }
  yield* openRoles(view, policies, scan, offerName);

  const judging = { ...covering, view, scanBudget: new ScanBudget(view.engine) };
  const { rows, next } = yield* page.rows(
    (item) => (typeof item === 'string' ? rowFor(judging, { ...check, subject: item }) : openGrant(view, item)),
    () => judging.scanBudget.exhausted,
  );
  const named = (wanted: Group): SubjectView[] => rows.flatMap((row) => (row.group === wanted ? [row.subject] : []));
  return {
    allowed: named('allowed'),
    denied: named('denied'),
    conditional: named('conditional'),
    patterns: rows.flatMap((row) => (row.group === 'patterns' ? [row.grant] : [])),
    next,
    complete: scan.complete,
  };
}

/** The enforced policies that match a resource and an action, whoever their subjects are. */
interface Covering {
  readonly certain: Set<PolicyEntry>;
  /** Whether these apply depends on more than the subject. */
  readonly conditional: PolicyEntry[];
}

function lacksAllButOperation({ root }: Operand): string | undefined {
  return ['resource', 'action', 'now', 'flag'].includes(root) ? undefined : root;
}

function* coveringPolicies(inspection: Inspection): Steps<Covering> {
  const { view, scanBudget } = inspection;
  const covering: Covering = { certain: new Set(), conditional: [] };
  for (const policy of view.policies()) {
    yield;
    if (policy.grantsNothing) continue;
    const judgement = scanBudget.attempt((budget) =>
      judge(policy, { ...matchInputOf(inspection, budget), lacks: lacksAllButOperation }, 'subject'),
    );
    if (scanBudget.exhausted) break;
    if (!judgement || policy.object.spec.dryRun) continue;
    if (judgement === true) covering.certain.add(policy);
    else covering.conditional.push(policy);
  }
  return covering;
}

function* openGrant(view: View, policy: PolicyEntry): Steps<Row> {
  const { object } = policy;
  if (!view.shows(object)) return { group: 'patterns', grant: view.reference(object) };
  const subjects = isBroken(policy, 'subjects')
    ? object.spec.subjects
    : yield* patternsWhere(policy, 'subjects', ({ wildcards }) => wildcards.length > 0);
  const conditions = writeConditions(object.spec.conditions);
  return { group: 'patterns', grant: { ...view.heading(policy), subjects, conditions } };
}

interface Judging extends Covering {
  readonly view: View;
  readonly scanBudget: ScanBudget;
}

/** The certain policies give a verdict, which only a conditional policy of the other effect can turn. */
function* rowFor({ view, certain, conditional, scanBudget }: Judging, check: Check): Steps<Row> {
  const { subject } = check;
  const budget = scanBudget.counted();
  const membership = view.engine.membershipOf(check);
  const applying = [...view.engine.candidates(check, budget)].filter(
    (policy) => certain.has(policy) && reach(policy, membership, budget),
  );
  const denies = applying.filter(({ effect }) => effect === 'deny');
  const otherwise = budget.exhausted ? 'too_costly' : applying.length > 0 ? 'allowed' : 'no_match';
  const reason: string = denies.length > 0 ? 'explicit_deny' : otherwise;
  const named = (reason === 'allowed' ? applying : denies).slice(0, mostPoliciesNamed);

  let group: Group = reason === 'allowed' ? 'allowed' : 'denied';
  const turningEffect = { allowed: 'deny', no_match: 'allow' }[reason];
  for (const policy of turningEffect ? conditional : []) {
    yield;
    const share = scanBudget.counted();
    if (policy.effect !== turningEffect || !(reach(policy, membership, share) || share.exhausted)) continue;
    named.push(policy);
    group = 'conditional';
    break;
  }

  const policies = named.map((policy) => {
    const role = view.shows(policy.object) ? reach(policy, membership, budget)?.role : undefined;
    return { ...view.reference(policy.object), role: role && view.reference(role.object) };
  });
  const isRole = view.rolesNamed(subject).length > 0 || undefined;
  return { group, subject: { subject, isRole, reason, policies } };
}
