import { quote, type Problem } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import { isPolicy, isRole, type Flavor, type Policy, type Role } from '../../policy/model.ts';
import { compileList } from '../../patterns/list.ts';
import { isKubernetesName } from '../manifest-names.ts';
import type { Advice } from '../rule.ts';
import type { FindRelated, RelatedRule } from './rule.ts';

const mostWordsInAffix = 3;
const mostMembersFiled = 1000;

export function rolesWithId(find: FindRelated, id: string): Role[] {
  return find(`role ${id}`).filter(isRole);
}

export function serves({ spec }: Role, flavor: Flavor | undefined): boolean {
  return spec.flavor === undefined || flavor === undefined || spec.flavor === flavor;
}

/** Asks about each name that a policy's subjects spell out: `temps`, and both of `{temps,interns}`. */
function* onSubjectNames({ spec }: Policy, rule: (name: string) => Advice | undefined): Steps<Problem[]> {
  const warnings: Problem[] = [];
  for (const [index, pattern] of spec.subjects.entries()) {
    const { list } = yield* compileList(spec.flavor, 'subjects', [pattern]);
    for (const name of list.literals) {
      const advice = rule(name);
      if (advice) warnings.push({ ...advice, path: ['subjects', index], message: `${quote(name)} ${advice.message}` });
    }
    yield;
  }
  return warnings;
}

/** Also files roles by id, for all rules. */
export const roleOfOtherFlavor: RelatedRule = {
  topicsOf: (object) => (isRole(object) ? [`role ${object.spec.id}`] : []),
  *warningsOn(object, find) {
    if (!isPolicy(object)) return [];
    const { flavor } = object.spec;
    return yield* onSubjectNames(object, (name) => {
      const roles = rolesWithId(find, name);
      const other = roles[0]?.spec.flavor;
      if (other === undefined || roles.some((role) => serves(role, flavor))) return undefined;
      return {
        message: `is a role of the ${other} flavor only, so this ${flavor} policy misses its members`,
        help: `remove the role's "flavor", or give the role and the policy the same one`,
      };
    });
  },
};

/** What a name may have been before it got a prefix or a suffix: `temps`, among others, for `prod-temps-v2`. */
function namesWithin(id: string): string[] {
  if (!isKubernetesName(id)) return [];
  const separators = [...id.matchAll(/[.-]/g)].map(({ index }) => index);
  const starts = [0, ...separators.slice(0, mostWordsInAffix).map((at) => at + 1)];
  const ends = [id.length, ...separators.slice(-mostWordsInAffix)];
  return starts.flatMap((start) => ends.map((end) => id.slice(start, end))).filter((name) => name && name !== id);
}

/** Only for denies: an allow that misses is noticed at once, and a deny that misses is not. */
export const renamedRole: RelatedRule = {
  topicsOf(object) {
    if (!isRole(object)) return [];
    const members = object.spec.members.slice(0, mostMembersFiled).filter(isKubernetesName);
    return [
      ...namesWithin(object.spec.id).map((name) => `renamed ${name}`),
      ...members.map((name) => `member ${name}`),
    ];
  },
  *warningsOn(object, find) {
    if (!isPolicy(object) || object.spec.effect !== 'deny') return [];
    return yield* onSubjectNames(object, (name) => {
      const [role] = isKubernetesName(name) ? find(`renamed ${name}`) : [];
      // A role's member is a user, even beside a role like `team-bob`.
      if (!role || rolesWithId(find, name).length > 0 || find(`member ${name}`).length > 0) return undefined;
      if (object.spec.subjects.includes(role.spec.id)) return undefined;
      return {
        message: `is no role, but ${quote(role.spec.id)} is, so this deny misses its members`,
        help: `if kustomize or Helm renamed the role, give it "spec.id: ${name}"; else write ${quote(role.spec.id)}`,
      };
    });
  },
};

export const nestedRole: RelatedRule = {
  *warningsOn(object, find) {
    if (!isRole(object)) return [];
    const { id, flavor, members } = object.spec;
    const warnings: Problem[] = [];
    for (const [index, member] of members.entries()) {
      // A role `admin` may well list a user `admin`.
      if (member !== id && rolesWithId(find, member).some((role) => serves(role, flavor))) {
        warnings.push({
          path: ['members', index],
          message: `${quote(member)} is a role, and roles do not nest, so its members do not get this one`,
          help: 'list its members here, or name both roles in the policies',
        });
      }
      yield;
    }
    return warnings;
  },
};

/** The end of a role must not widen access, so it does not end a ban. */
export const denyOnTimedRole: RelatedRule = {
  *warningsOn(object, find) {
    if (!isPolicy(object) || object.spec.effect !== 'deny') return [];
    const { flavor, notBefore, expiresAt } = object.spec;
    const hasOtherTimes = ({ spec }: Role): boolean =>
      (spec.notBefore ?? notBefore) !== notBefore || (spec.expiresAt ?? expiresAt) !== expiresAt;
    return yield* onSubjectNames(object, (name) => {
      if (!rolesWithId(find, name).some((role) => serves(role, flavor) && hasOtherTimes(role))) return undefined;
      return {
        message: 'is a role with notBefore or expiresAt, but this deny holds for its members at all times',
        help: 'for a ban that starts or ends, put the same times on this policy',
      };
    });
  },
};
