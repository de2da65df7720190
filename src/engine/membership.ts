import { workToCompare, type Budget } from '../pacing/budget.ts';
import type { Check } from '../policy/check.ts';
import { matches, PatternList, type Matcher } from '../patterns/list.ts';
import { phaseAt } from '../policy/validity.ts';
import type { PolicyTraits, RoleEntry } from './entry.ts';
import { HashedText } from './index/hashed-text.ts';
import { isInScope, type Scope } from './namespace.ts';

/** What a policy says about whom it is for. */
interface Audience extends PolicyTraits {
  readonly subjects: Matcher;
}

/** How a policy's subjects match: directly, through a group, or through a role. */
export interface SubjectMatch {
  readonly group?: string | undefined;
  readonly role?: RoleEntry | undefined;
}

const directly: SubjectMatch = {};
const none: readonly never[] = [];
const fewRoles = 4;
const workOfGroup = 4;

function literalsOf(matcher: Matcher): readonly string[] | undefined {
  if (typeof matcher === 'string') return [matcher];
  return matcher instanceof PatternList && matcher.wildcards.length === 0 ? matcher.literals : undefined;
}

/** A role that cannot be trusted to grant still counts for denies, so that neither a fault nor time can widen access. */
export function grants(role: RoleEntry, time: number): boolean {
  return !role.grantsNothing && phaseAt(role.validity, time) === 'Valid';
}

export function serves(role: RoleEntry, { flavor, effect }: PolicyTraits, time: number): boolean {
  return (role.flavor ?? flavor) === flavor && (grants(role, time) || effect === 'deny');
}

/** A subject with its groups and roles. The roles are looked up only if a policy asks for them. */
export class Membership {
  readonly subject: string;
  readonly groups: readonly string[];
  private readonly time: number;
  private readonly scope: Scope;
  private knownRoles: readonly RoleEntry[] | undefined;
  private knownNames: readonly HashedText[] | undefined;

  constructor({ subject, groups = none, time }: Check, scope: Scope) {
    this.subject = subject;
    this.groups = groups;
    this.time = time;
    this.scope = scope;
  }

  /** Those of a snapshot. */
  get roles(): readonly RoleEntry[] {
    return this.knownRoles ?? none;
  }

  /** Keeps the roles that are in force now, for work that pauses. */
  snapshot(budget: Budget): this {
    this.knownRoles = this.lookUpRoles(budget).filter((role) => isInScope(role, this.scope));
    return this;
  }

  /** What to look up in the index. A role that does not count does no harm here: `match` has the last word. */
  names(budget: Budget): readonly HashedText[] {
    if (this.knownNames) return this.knownNames;
    const names = [new HashedText(this.subject)];
    const roles = this.lookUpRoles(budget);
    if (budget.spend(roles.length + this.groups.length * workOfGroup)) {
      for (const group of this.groups) names.push(new HashedText(group));
      for (const { hashedId } of roles) names.push(hashedId);
    }
    return (this.knownNames = names);
  }

  /** Whether a policy's subjects match the subject, one of its groups or one of its roles. */
  match(policy: Audience, budget: Budget): SubjectMatch | undefined {
    if (matches(policy.subjects, this.subject, budget)) return directly;
    for (const group of this.groups) {
      if (!budget.spend(2 + workToCompare(group))) return undefined;
      if (matches(policy.subjects, group, budget)) return { group };
    }
    const role = this.matchingRole(policy, budget);
    return role && { role };
  }

  /** The roles that a policy's `when` sees. A root policy sees no team's, or a team could excuse itself from a deny. */
  rolesSeenBy({ object, flavor }: PolicyTraits, budget: Budget): RoleEntry[] {
    const { rootNamespace } = this.scope;
    const roles = this.lookUpRoles(budget);
    if (!budget.spend(roles.length * 4)) return [];
    return roles.filter(
      (role) =>
        isInScope(role, this.scope) &&
        (role.flavor ?? flavor) === flavor &&
        (object.namespace !== rootNamespace || role.object.namespace === rootNamespace),
    );
  }

  /** During a change, some of them are not in force. */
  private lookUpRoles(budget: Budget): readonly RoleEntry[] {
    if (this.knownRoles) return this.knownRoles;
    let roles: readonly RoleEntry[] = none;
    for (const { rolesByMember } of this.scope.namespaces) {
      const here = rolesByMember.get(this.subject);
      roles = roles.length === 0 ? here : roles.concat(here);
    }
    return (this.knownRoles = this.groups.length > 0 ? this.withRolesOfGroups(roles, budget) : roles);
  }

  private withRolesOfGroups(own: readonly RoleEntry[], budget: Budget): RoleEntry[] {
    const roles = new Set(budget.spend(own.length * workOfGroup) ? own : none);
    for (const { rolesByMember } of this.scope.namespaces) {
      for (const group of rolesByMember.empty ? none : this.groups) {
        const here = rolesByMember.get(group);
        if (!budget.spend(workToCompare(group) + (1 + here.length) * workOfGroup)) return [];
        for (const role of here) roles.add(role);
      }
    }
    return [...roles];
  }

  private matchingRole(policy: Audience, budget: Budget): RoleEntry | undefined {
    const roles = this.lookUpRoles(budget);
    if (roles.length === 0 || !budget.spend(roles.length * 4)) return undefined;
    // With many roles it is quicker to ask for the few that a policy names than to try each.
    const named = roles.length > fewRoles ? literalsOf(policy.subjects) : undefined;
    if (named && named.length < roles.length) return this.roleAmong(named, policy, budget);
    for (const role of roles) {
      if (!budget.spend(workToCompare(role.id))) break;
      if (matches(policy.subjects, role.id, budget) && this.counts(role, policy)) return role;
    }
    return undefined;
  }

  private roleAmong(ids: readonly string[], policy: Audience, budget: Budget): RoleEntry | undefined {
    const { roles } = this;
    for (const id of ids) {
      for (const { rolesById } of this.scope.namespaces) {
        const withId = rolesById.get(id);
        if (!budget.spend(workToCompare(id) + withId.length * (1 + (roles.length >> 3)))) return undefined;
        const held = withId.find((role) => roles.includes(role) && this.counts(role, policy));
        if (held) return held;
      }
    }
    return undefined;
  }

  private counts(role: RoleEntry, policy: Audience): boolean {
    return isInScope(role, this.scope) && serves(role, policy, this.time);
  }
}
