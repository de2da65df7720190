import type { Steps } from '../pacing/steps.ts';
import type { Budget } from '../pacing/budget.ts';
import { patternFields, type Effect, type PatternField } from '../policy/model.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { idOf } from '../policy/packed.ts';
import { Lookalikes, type Likeness } from './likeness.ts';
import { fit, groupNamedBy, isBroken, reach, rolesNamedBy, matchInputOf, type Inspection } from './match.ts';

const mostNearMisses = 5;

/** What each thing that stands in the way adds to a policy's distance from applying. */
const distanceOf = {
  slip: 0.1,
  condition: 0.2,
  /** The policy names a role or a group that the subject lacks. */
  role: 1.2,
  actions: 1.5,
  resources: 2,
  subjects: 2.5,
  /** A list that matches anything says little about whom or what the policy was written for. */
  catchAll: 1,
};

const catchAlls = new Set(['**', '/**', '<.*>', '<.+>']);

interface NearMiss {
  readonly policy: PolicyEntry;
  readonly distance: number;
}

/** The visible policies with this effect that come closest to applying, best first. */
export function* nearMisses(inspection: Inspection, effect: Effect): Steps<PolicyEntry[]> {
  const { view, check, scanBudget } = inspection;
  const values = {
    subjects: new Lookalikes(check.subject),
    resources: new Lookalikes(check.resource),
    actions: new Lookalikes(check.action),
  };
  const { revision } = view.engine;
  const nearest: NearMiss[] = [];
  for (const policy of view.policies()) {
    yield;
    // A policy that came into force during the scan had no part in the verdict.
    if (policy.effect !== effect || policy.since > revision || !view.shows(policy.object)) continue;
    if (check.isAnonymous && effect === 'allow' && !policy.isPublic) continue;
    const distance = scanBudget.attempt((budget) => distanceFrom(inspection, values, policy, budget));
    if (scanBudget.exhausted) break;
    if (distance === undefined) continue;
    nearest.push({ policy, distance });
    nearest.sort((a, b) => a.distance - b.distance || (idOf(a.policy.object) < idOf(b.policy.object) ? -1 : 1));
    nearest.splice(mostNearMisses);
  }
  return nearest.map(({ policy }) => policy);
}

/** `undefined` for a policy that is no near miss: more than one of its lists misses by more than a slip. */
function distanceFrom(
  inspection: Inspection,
  values: Record<PatternField, Lookalikes>,
  policy: PolicyEntry,
  budget: Budget,
): number | undefined {
  const { view, membership } = inspection;
  const subjects = reach(policy, membership, budget) !== undefined;
  const matched = { ...fit(policy, matchInputOf(inspection, budget)), subjects };
  if (!matched.subjects && !matched.resources && !matched.actions) return undefined;

  const missed = patternFields
    .filter((field) => !matched[field])
    .map((field) => ({ field, like: values[field].bestOf(policy.object.spec[field]) }));
  const wide = missed.filter(({ like }) => like?.slip === undefined);
  const [miss, another] = wide;
  if (another) return undefined;

  const lacksRole =
    miss?.field === 'subjects' &&
    (rolesNamedBy(view, policy).length > 0 || groupNamedBy(policy, membership) !== undefined);
  const vague = (['subjects', 'resources'] as const).filter(
    (field) => isBroken(policy, field) || (miss && catchAlls.has(policy.object.spec[field][0] ?? '')),
  );
  return (
    (missed.length - wide.length) * distanceOf.slip +
    ((policy.conditions.length > 0 || policy.extras?.when) && !matched.conditions ? distanceOf.condition : 0) +
    (lacksRole ? distanceOf.role : distanceOfMiss(miss)) +
    vague.length * distanceOf.catchAll
  );
}

function distanceOfMiss(miss: { field: PatternField; like: Likeness | undefined } | undefined): number {
  return miss ? distanceOf[miss.field] - (miss.like?.degree ?? 0) : 0;
}
