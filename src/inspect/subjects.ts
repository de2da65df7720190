import type { Steps } from '../pacing/steps.ts';
import { unknownContext, type Check } from '../policy/check.ts';
import type { Policy } from '../policy/model.ts';
import { writeConditions } from '../policy/spec.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { mostPoliciesNamed } from '../engine/evaluation.ts';
import { ScanBudget } from './scan-budget.ts';
import type { Hidden, OpenGrant, Subjects, SubjectView } from './answers.ts';
import { coveringPolicies, type Covering } from './covering.ts';
import { isBroken, patternsWhere, reach } from './match.ts';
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
  const check = { ...target, namespace: view.namespace, subject: '', context: unknownContext, time: view.time };
  const scan = new ScanBudget(view.engine);
  const covering = yield* coveringPolicies({
    view,
    check,
    membership: view.engine.membershipOf(check),
    scanBudget: scan,
  });

  const page = new Page<PolicyEntry | string>(request);
  const offerName = (name: string): void => page.offer(`name ${positionOfName(name)}`, name);
  const compiled = new Map<Policy, PolicyEntry>();
  for (const { policy } of covering) {
    compiled.set(policy.object, policy);
    const shown = view.shows(policy.object);
    if (!shown || policy.subjects.wildcards.length > 0) page.offer(`grant ${positionOfObject(policy.object)}`, policy);
    for (const name of shown ? policy.subjects.literals : []) {
      offerName(name);
      yield;
    }
    yield;
  }
  yield* openRoles(view, [...compiled.values()], scan, offerName);

  const judging = {
    view,
    compiled,
    conditional: covering.filter((one) => one.conditional),
    scanBudget: new ScanBudget(view.engine),
  };
  const { rows, next } = yield* page.rows(
    (item) => (typeof item === 'string' ? judge(judging, { ...check, subject: item }) : openGrant(view, item)),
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

function* openGrant(view: View, policy: PolicyEntry): Steps<Row> {
  const { object } = policy;
  if (!view.shows(object)) return { group: 'patterns', grant: view.reference(object) };
  const subjects = isBroken(policy, 'subjects')
    ? object.spec.subjects
    : yield* patternsWhere(policy, 'subjects', ({ wildcards }) => wildcards.length > 0);
  const conditions = writeConditions(object.spec.conditions);
  return { group: 'patterns', grant: { ...view.heading(policy), subjects, conditions } };
}

interface Judging {
  readonly view: View;
  readonly compiled: ReadonlyMap<Policy, PolicyEntry>;
  readonly conditional: readonly Covering[];
  readonly scanBudget: ScanBudget;
}

/** In an unknown context no condition, target or `when` holds, so only a conditional policy of the other effect can turn a verdict. */
function* judge({ view, compiled, conditional, scanBudget }: Judging, check: Check): Steps<Row> {
  const { engine } = view;
  const { subject } = check;
  const budget = scanBudget.counted();
  const { allowed, reason, policies } = engine.decide(check, budget, mostPoliciesNamed);
  const membership = engine.membershipOf(check);

  const turning: Policy[] = [];
  const turningEffect = allowed ? 'deny' : reason === 'no_match' && 'allow';
  for (const { policy } of turningEffect ? conditional : []) {
    yield;
    if (policy.effect !== turningEffect) continue;
    const share = scanBudget.counted();
    if (reach(policy, membership, share) || share.exhausted) turning.push(policy.object);
    if (turning.length > 0) break;
  }

  const named = [...policies, ...turning].map((object) => {
    const policy = view.shows(object) ? compiled.get(object) : undefined;
    const role = policy && reach(policy, membership, budget)?.role;
    return { ...view.reference(object), role: role && view.reference(role.object) };
  });
  const isRole = view.rolesNamed(subject).length > 0 || undefined;
  const group = turning.length > 0 ? 'conditional' : allowed ? 'allowed' : 'denied';
  return { group, subject: { subject, isRole, reason, policies: named } };
}
