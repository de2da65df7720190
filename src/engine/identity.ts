import { workToCompare, type Budget } from '../policy/budget.ts';
import type { Flavor } from '../policy/model.ts';
import { PatternList } from '../policy/patterns/list.ts';
import { inForce, type RoleEntry } from './entry.ts';
import { HashedText } from './index/hashed-text.ts';
import type { Matcher } from './index/posting.ts';
import type { Namespace } from './namespace.ts';

const fewRoles = 4;

export function matches(matcher: Matcher, value: string, budget: Budget): boolean {
  return typeof matcher === 'string' ? matcher === value : matcher.matches(value, budget);
}

function literalsOf(matcher: Matcher): readonly string[] | undefined {
  if (typeof matcher === 'string') return [matcher];
  return matcher instanceof PatternList && matcher.wildcards.length === 0 ? matcher.literals : undefined;
}

/** A subject with its roles, which are looked up only if a policy's subjects ask for them. */
export class Identity {
  private readonly subject: string;
  private readonly namespaces: readonly Namespace[];
  private readonly revision: number;
  private knownMemberships: readonly RoleEntry[] | undefined;
  private knownNames: readonly HashedText[] | undefined;

  constructor(subject: string, namespaces: readonly Namespace[], revision: number) {
    this.subject = subject;
    this.namespaces = namespaces;
    this.revision = revision;
  }

  /** What to look up in the index. A role that is not in force does no harm here: `matches` has the last word. */
  names(budget: Budget): readonly HashedText[] {
    if (this.knownNames) return this.knownNames;
    const names = [new HashedText(this.subject)];
    if (budget.spend(this.memberships.length)) for (const { hashedId } of this.memberships) names.push(hashedId);
    return (this.knownNames = names);
  }

  /** Whether the subjects of a policy of this flavor match the subject or one of its roles. */
  matches(subjects: Matcher, flavor: Flavor, budget: Budget): boolean {
    if (matches(subjects, this.subject, budget)) return true;
    const { memberships } = this;
    if (memberships.length === 0 || !budget.spend(memberships.length * 4)) return false;
    // With many roles it is quicker to ask for the few that a policy names than to try each.
    const named = memberships.length > fewRoles ? literalsOf(subjects) : undefined;
    if (named && named.length < memberships.length) return named.some((id) => this.hasRole(id, flavor, budget));
    for (const role of memberships) {
      if (!budget.spend(workToCompare(role.id))) break;
      if (matches(subjects, role.id, budget) && this.serves(role, flavor)) return true;
    }
    return false;
  }

  private hasRole(id: string, flavor: Flavor, budget: Budget): boolean {
    const { memberships } = this;
    return this.namespaces.some(({ rolesById }) => {
      const namesakes = rolesById.get(id);
      return (
        budget.spend(workToCompare(id) + namesakes.length * (1 + (memberships.length >> 3))) &&
        namesakes.some((role) => memberships.includes(role) && this.serves(role, flavor))
      );
    });
  }

  private serves(role: RoleEntry, flavor: Flavor): boolean {
    return inForce(role, this.revision) && (role.flavor ?? flavor) === flavor;
  }

  private get memberships(): readonly RoleEntry[] {
    if (this.knownMemberships) return this.knownMemberships;
    let memberships: readonly RoleEntry[] = [];
    for (const { rolesByMember } of this.namespaces) {
      const here = rolesByMember.get(this.subject);
      memberships = memberships.length === 0 ? here : memberships.concat(here);
    }
    return (this.knownMemberships = memberships);
  }
}
