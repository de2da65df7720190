import { allParts, applies, type MatchInput, type PolicyParts } from '../../engine/applies.ts';
import type { Candidate } from '../../engine/entry.ts';
import { respell } from '../../policy/check.ts';
import type { LoggedCheck } from './logged-check.ts';

/** Whether a policy applies to a logged check, or else what the log would need to hold to tell. */
export type Judgement = boolean | { readonly missing: string };

const nameOfField = { subjects: 'subject', resources: 'resource', actions: 'action' };
const patternParts: PolicyParts = { ...allParts, conditions: false, when: false };

/** `mayNameGroup` says that the policy's subjects may match a group which the line does not list. */
export function judge(policy: Candidate, input: MatchInput, logged: LoggedCheck, mayNameGroup: boolean): Judgement {
  const { check } = input;
  let judgement = judgeSpelling(policy, input, logged, mayNameGroup);
  if (policy.effect === 'allow') return judgement;
  for (const spelling of check.spellings ?? []) {
    if (judgement === true) break;
    const other = judgeSpelling(policy, { ...input, check: respell(check, spelling) }, logged, mayNameGroup);
    if (other !== false) judgement = other;
  }
  return judgement;
}

/** One part that is known to fail rules a policy out, however many others are unknown. */
function judgeSpelling(policy: Candidate, input: MatchInput, logged: LoggedCheck, mayNameGroup: boolean): Judgement {
  const { unknownFields } = logged;
  const knownParts = unknownFields.reduce((parts, field) => ({ ...parts, [field]: false }), patternParts);
  let judgement: Judgement = applies(policy, input, knownParts);
  if (!judgement) {
    if (!mayNameGroup || !applies(policy, input, { ...knownParts, subjects: false })) return false;
    judgement = { missing: 'groups' };
  }
  // Conditions and `when` may read the cut text too, so they cannot rule the policy out.
  if (unknownFields[0]) return { missing: `the whole ${nameOfField[unknownFields[0]]}` };
  for (const part of judgeConditionsAndWhen(policy, input, logged)) {
    if (part === false) return false;
    if (judgement === true) judgement = part;
  }
  return judgement;
}

function* judgeConditionsAndWhen(policy: Candidate, input: MatchInput, logged: LoggedCheck): Generator<Judgement> {
  const { object, flavor, effect, isPublic, subjects, resources, actions, extras } = policy;
  const withOnly = (conditions: Candidate['conditions']): Candidate => {
    return { object, flavor, effect, isPublic, subjects, resources, actions, extras, conditions };
  };
  for (const condition of policy.conditions)
    yield judgePart(withOnly([condition]), input, logged, { conditions: true });
  if (!extras?.when) return;
  if (logged.mayHaveMoreGroups && extras.when.reads.has('roles')) yield { missing: 'groups' };
  else yield judgePart(withOnly([]), input, logged, { when: true });
}

/**
 * What cannot be judged fails on an allow and holds on a deny. So a part that gives one answer under both effects does
 * not rest on a missing value, though it asked for one: `claims.admin && request.method == "PUT"` for a GET.
 */
function judgePart(policy: Candidate, input: MatchInput, logged: LoggedCheck, part: PolicyParts): Judgement {
  logged.missing.take();
  const holds = applies(policy, input, part);
  const missing = logged.missing.take();
  if (missing === undefined) return holds;
  const effect = policy.effect === 'allow' ? 'deny' : 'allow';
  return applies({ ...policy, effect }, input, part) === holds ? holds : { missing };
}
