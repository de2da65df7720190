import type { Budget } from '../policy/budget.ts';
import type { Flavor } from '../policy/model.ts';
import { PatternList } from '../policy/patterns/list.ts';
import { inForce, type RoleEntry } from './entry.ts';
import { HashedText } from './index/hashed-text.ts';
import type { Matcher } from './index/posting.ts';
import type { Namespace } from './namespace.ts';

export function matches(matcher: Matcher, value: string, budget: Budget): boolean {
  return typeof matcher === 'string' ? matcher === value : matcher.matches(value, budget);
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
  get names(): readonly HashedText[] {
    if (this.knownNames) return this.knownNames;
    const names = [new HashedText(this.subject)];
    for (const { hashedId } of this.memberships) names.push(hashedId);
    return (this.knownNames = names);
  }

  /** Whether the subjects of a policy of this flavor match the subject or one of its roles. */
  matches(subjects: Matcher, flavor: Flavor, budget: Budget): boolean {
    if (matches(subjects, this.subject, budget)) return true;
    const { memberships } = this;
    if (memberships.length === 0 || !budget.spend(memberships.length * 4)) return false;
    if (typeof subjects === 'string') return this.hasRole(subjects, flavor);
    // With many roles it is quicker to ask for the few that a policy names than to try each.
    if (subjects instanceof PatternList && subjects.wildcards.length === 0 && subjects.size < memberships.length) {
      return budget.spend(subjects.size * 10) && subjects.literals.some((id) => this.hasRole(id, flavor));
    }
    return memberships.some((role) => subjects.matches(role.hashedId.text, budget) && this.serves(role, flavor));
  }

  private hasRole(id: string, flavor: Flavor): boolean {
    return this.namespaces.some(({ rolesById }) =>
      rolesById.get(id).some((role) => this.memberships.includes(role) && this.serves(role, flavor)),
    );
  }

  private serves(role: RoleEntry, flavor: Flavor): boolean {
    return inForce(role, this.revision) && (role.object.spec.flavor ?? flavor) === flavor;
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
