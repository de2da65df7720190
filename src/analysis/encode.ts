import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import type { Language } from '../patterns/language.ts';
import { languageOfTexts } from '../patterns/language.ts';
import { clausesOf, validityFormula, type Clause } from '../policy/formula/clauses.ts';
import {
  and,
  atomsOf,
  junction,
  not,
  or,
  resolve,
  type Atom,
  type Formula,
  type Opaque,
} from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import { free, shortKey, type Goal, type Literal } from './goal.ts';
import { languagesFor } from './languages.ts';
import { membersOf, type Roles } from './roles.ts';
import { constant } from './ways/place.ts';
import type { Reading, Way } from './ways/way.ts';

/** Each role that can lapse doubles the size of a `when` that asks for it. */
const mostLapsingRoles = 6;

/** The checks of one way in that a policy applies to, given the roles. It does not ask whether they see its flavor. */
export function encodePolicy(policy: PolicyEntry, roles: Roles, way: Way): Goal {
  const clauses = [...clausesOf(policy)];
  const readings = policy.effect === 'deny' ? way.readingsFor(policy.flavor) : [way.asSent];
  const encode = (some: readonly Clause[], reading: Reading): Goal => {
    const encoder = new Encoder(policy, roles, reading);
    return junction(
      'and',
      some.map((clause) => encoder.clause(clause)),
    );
  };
  if (readings.length === 1) return encode(clauses, way.asSent);
  const isAlike = ({ part }: Clause): boolean => part === 'subject' || part === 'target' || part === 'time';
  const spelt = clauses.filter((clause) => !isAlike(clause));
  return and(
    encode(clauses.filter(isAlike), way.asSent),
    junction(
      'or',
      readings.map((reading) => and(reading.exists, encode(spelt, reading))),
    ),
  );
}

/** The subject or one of its groups has such a name. */
export function hasName(language: Language, reading: Reading): Goal {
  return or(
    reading.placeOf(operand('subject')).test({ kind: 'text', language }),
    reading.placeOf(operand('groups')).test({ kind: 'item', language }),
  );
}

/** The caller has the role, and it grants. */
export function isGranted(role: RoleEntry, reading: Reading): Goal {
  if (role.grantsNothing) return false;
  const isValid = resolve<Literal>(role.validity ? validityFormula(role.validity) : true, 'allow', (atom) =>
    plainAtom(atom, reading),
  );
  return and(hasName(membersOf(role), reading), isValid);
}

export function plainAtom(atom: Atom, reading: Reading): Goal {
  if (atom.kind === 'opaque' || atom.kind === 'name')
    throw new Error(`an atom of the kind ${atom.kind} needs its policy`);
  const place = atom.operand.root === 'roles' ? constant([]) : reading.placeOf(atom.operand);
  if (atom.kind !== 'text' && atom.kind !== 'item')
    return place.test(atom as Extract<Atom, { kind: 'type' | 'address' | 'below' }>);
  return junction(
    'or',
    languagesFor(atom.language).map((language) => place.test({ kind: atom.kind, language })),
  );
}

function canLapse({ grantsNothing, validity }: RoleEntry): boolean {
  return grantsNothing || validity !== undefined;
}

function roleAskedBy(atom: Atom): string | undefined {
  return atom.kind === 'item' && atom.operand.root === 'roles' && typeof atom.language === 'string'
    ? atom.language
    : undefined;
}

function readsRoles(atom: Atom): boolean {
  return atom.kind === 'opaque' && atom.reads.some(({ root }) => root === 'roles');
}

/** One policy, on one spelling. */
class Encoder {
  private readonly policy: PolicyEntry;
  private readonly roles: Roles;
  private readonly reading: Reading;

  constructor(policy: PolicyEntry, roles: Roles, reading: Reading) {
    this.policy = policy;
    this.roles = roles;
    this.reading = reading;
  }

  clause({ part, formula }: Clause): Goal {
    const when = part === 'when' ? this.policy.extras?.when : undefined;
    if (!when?.reads.has('roles')) return this.formula(formula, new Map());
    const atoms = atomsOf(formula);
    const lapsing = [...new Set(atoms.flatMap((atom) => roleAskedBy(atom) ?? []))].filter((name) =>
      this.rolesCalled(name).some(canLapse),
    );
    const isTooHard =
      lapsing.length > mostLapsingRoles || (atoms.some(readsRoles) && this.roles.seenBy(this.policy).some(canLapse));
    if (!isTooHard) return this.withEachSubset(formula, lapsing, new Map());
    // All of the expression is tried with one subset at a time, so its parts cannot be told apart.
    const reads = atoms.flatMap((atom) =>
      atom.kind === 'opaque' ? atom.reads : atom.kind === 'name' ? [] : atom.operand,
    );
    const constants = atoms.flatMap((atom) => (atom.kind === 'opaque' ? atom.constants : (roleAskedBy(atom) ?? [])));
    const whole = { text: when.text, key: this.policy.effect + when.text, reads, constants };
    return free(this.keyOf(whole), whole);
  }

  /** A lapsed role is tried both ways: an allow must hold for both, and a deny for one. */
  private withEachSubset(
    formula: Formula,
    [name, ...others]: readonly string[],
    assumed: ReadonlyMap<string, boolean>,
  ): Goal {
    if (name === undefined) return this.formula(formula, assumed);
    const given = (isHeld: boolean): Goal =>
      this.withEachSubset(formula, others, new Map([...assumed, [name, isHeld]]));
    const isSure = this.surelyHas(name);
    const isPossible = or(isSure, ...this.rolesCalled(name).map((role) => hasName(membersOf(role), this.reading)));
    return this.policy.effect === 'allow'
      ? and(or(not(isPossible), given(true)), or(isSure, given(false)))
      : or(and(isPossible, given(true)), and(not(isSure), given(false)));
  }

  private formula(formula: Formula, assumedRoles: ReadonlyMap<string, boolean>): Goal {
    return resolve<Literal>(formula, this.policy.effect, (atom, ifUnknown) => {
      const role = roleAskedBy(atom);
      if (role !== undefined) return assumedRoles.get(role) ?? this.surelyHas(role);
      if (atom.kind === 'name') return this.isNamed();
      if (atom.kind !== 'opaque') return plainAtom(atom, this.reading);
      const key = this.keyOf(atom);
      const [isJudged, isTrue] = [free(key, atom, 'is judged'), free(key, atom)];
      return ifUnknown ? or(isTrue, not(isJudged)) : and(isTrue, isJudged);
    });
  }

  /** Two pieces have the same value only if their text and all that they read are the same. */
  private keyOf({ key, reads }: Pick<Opaque, 'key' | 'reads'>): string {
    const read = reads.map((each) =>
      each.root === 'roles' ? this.roles.digestFor(this.policy) : this.reading.placeOf(each).name,
    );
    return shortKey(JSON.stringify([key, ...read]));
  }

  private isNamed(): Goal {
    const { policy, reading } = this;
    const directly = languagesFor(policy.subjects).map((language) => hasName(language, reading));
    const byRole = this.roles
      .namedBy(policy)
      .map((role) => (policy.effect === 'deny' ? hasName(membersOf(role), reading) : isGranted(role, reading)));
    return junction('or', [...byRole, ...directly]);
  }

  private rolesCalled(name: string): RoleEntry[] {
    return this.roles.seenBy(this.policy, this.roles.withId(name));
  }

  private surelyHas(name: string): Goal {
    const asGroup = this.reading.placeOf(operand('groups')).test({ kind: 'item', language: languageOfTexts([name]) });
    return or(...this.rolesCalled(name).map((role) => isGranted(role, this.reading)), asGroup);
  }
}
