import type { AffectedSubject } from '../../analysis/affected.ts';
import type { Edit } from '../../analysis/changes.ts';
import type { Direction, Finding } from '../../analysis/diff.ts';
import { isPolicy, isRole, type Stored } from '../../policy/model.ts';
import { hasWildcard } from './blocked-part.ts';
import { fieldChanges, type FieldChange } from './causes.ts';

/** A role's members on the side that denies, and on the side that allows. */
interface RoleChange {
  readonly id: string;
  readonly denying: ReadonlySet<string>;
  readonly allowing: ReadonlySet<string>;
  readonly isOnlyMembers: boolean;
}

/**
 * How the side that allows differs from the side that denies, so `added` is what a gain added or a loss removed. The
 * prover lists subjects, actions and resources each by itself; this tells which of them go together.
 */
export class AllowChange {
  /** The other side has no such allow in force. */
  readonly isWhole: boolean;
  readonly roles: readonly RoleChange[];
  private readonly finding: Finding;
  private readonly fields: readonly FieldChange[];

  constructor(finding: Finding, direction: Direction, invalid: ReadonlySet<Stored>) {
    this.finding = finding;
    const turned = ({ before, after }: Edit): [denying: Stored | undefined, allowing: Stored | undefined] =>
      direction === 'gained' ? [before, after] : [after, before];
    const edits = finding.causes.map(turned);
    const [other, own] = edits.find(([, allowing]) => allowing === finding.policy) ?? [];
    const isInForce =
      other && isPolicy(other) && other.spec.effect === 'allow' && !other.spec.dryRun && !invalid.has(other);
    this.isWhole = own !== undefined && !isInForce;
    this.fields = own && other ? fieldChanges(other.spec, own.spec) : [];
    this.roles = edits.flatMap(([from, to]) => {
      const role = to ?? from;
      if (!role || !isRole(role)) return [];
      const fields = from && to ? fieldChanges(from.spec, to.spec) : [];
      const isOnlyMembers = !(from && invalid.has(from)) && fields.every(({ field }) => field === 'members');
      return { id: role.spec.id, denying: membersOf(from), allowing: membersOf(to), isOnlyMembers };
    });
  }

  /** The allow and its roles are as they were. */
  get isByDenies(): boolean {
    const { denies, subjects } = this.finding;
    const hasChangedRole = subjects.items.some(({ role }) => this.roles.some(({ id }) => id === role));
    return denies.length > 0 && !this.isWhole && this.fields.length === 0 && !hasChangedRole;
  }

  /** It joined its role, for a gain, or left it, for a loss. */
  hasMoved({ name, role }: AffectedSubject): boolean {
    return this.roles.some(({ id, denying, allowing }) => id === role && allowing.has(name) && !denying.has(name));
  }

  /** Then all that the allow grants is at stake for it. */
  isNamedOnOneSide(subject: AffectedSubject): boolean {
    const subjects = this.fields.find(({ field }) => field === 'subjects');
    const isAdded = subjects?.added.includes(subject.role ?? subject.name) === true && !mayOverlap(subjects);
    return this.isWhole || isAdded || this.hasMoved(subject);
  }

  /** The one list whose items explain all of it, for the callers whom both sides name. */
  get onlyList(): FieldChange | undefined {
    const { policy, denies } = this.finding;
    const whenSeesRoles = this.roles.length > 0 && policy.spec.when?.includes('roles') === true;
    if (this.isWhole || denies.length > 0 || whenSeesRoles || this.roles.some(({ isOnlyMembers }) => !isOnlyMembers))
      return undefined;
    const [only, another] = this.fields.filter((change) => {
      const { field, added } = change;
      if (field === 'subjects') return added.some(hasWildcard) || (added.length > 0 && mayOverlap(change));
      return added.length > 0 || !['actions', 'resources'].includes(field);
    });
    return !another && (only?.field === 'actions' || only?.field === 'resources') ? only : undefined;
  }
}

function membersOf(object: Stored | undefined): Set<string> {
  return new Set(object && isRole(object) && !object.isDeleted ? object.spec.members : []);
}

/** Whether what one side has in place of the other's items may cover a part of them. */
export function mayOverlap({ added, removed }: FieldChange): boolean {
  return removed.length > 0 && [...added, ...removed].some(hasWildcard);
}
