import type { Steps } from '../pacing/steps.ts';
import { compilePolicy, type CompiledPolicy } from '../policy/compile.ts';
import type { Effect, Flavor, Kind, PatternField, Policy, Role } from '../policy/model.ts';
import type { Matcher, PatternList } from '../patterns/list.ts';
import { publicNamespaceErrors } from '../policy/public.ts';
import { compileValidity, type Validity } from '../policy/validity.ts';
import { HashedText } from './index/hashed-text.ts';

/**
 * An entry is in force from revision `since` up to, but not in, revision `until`. A large change is filed bit by bit
 * under the next revision, where no check sees it, and comes into force when the engine counts up.
 */
interface Lifetime {
  readonly since: number;
  until: number;
}

/** Later than any revision, and small enough for V8 to keep unboxed. */
const never = 2 ** 30 - 1;

/** A policy, with the fields of its spec that a check reads. To ask `object.spec` for them may mean parsing it. */
export interface PolicyTraits {
  readonly object: Policy;
  readonly flavor: Flavor;
  readonly effect: Effect;
  readonly isPublic: boolean;
}

type Details = Omit<PolicyTraits & CompiledPolicy, 'object' | PatternField>;

/** There may be 100,000 of these, so all but their lists stands in an object that most of them share. */
export class PolicyEntry implements Lifetime, PolicyTraits, CompiledPolicy {
  readonly since: number;
  until = never;
  /** For the index, where an entry can be a leaf. */
  lastSearch = 0;
  readonly object: Policy;
  readonly subjects: PatternList;
  readonly resources: PatternList;
  readonly actions: PatternList;
  private readonly details: Details;

  constructor(object: Policy, since: number, lists: Record<PatternField, PatternList>, details: Details) {
    this.since = since;
    this.object = object;
    this.subjects = lists.subjects;
    this.resources = lists.resources;
    this.actions = lists.actions;
    this.details = details;
  }

  get flavor(): Details['flavor'] {
    return this.details.flavor;
  }

  get effect(): Details['effect'] {
    return this.details.effect;
  }

  get isPublic(): Details['isPublic'] {
    return this.details.isPublic;
  }

  get conditions(): Details['conditions'] {
    return this.details.conditions;
  }

  get extras(): Details['extras'] {
    return this.details.extras;
  }

  get grantsNothing(): Details['grantsNothing'] {
    return this.details.grantsNothing;
  }

  get errors(): Details['errors'] {
    return this.details.errors;
  }
}

/** A compiled policy. The index may have narrowed each of its lists to the one pattern that can match. */
export interface Candidate
  extends PolicyTraits, Readonly<Record<PatternField, Matcher>>, Pick<CompiledPolicy, 'conditions' | 'extras'> {}

export interface RoleEntry extends Lifetime, Pick<CompiledPolicy, 'errors'> {
  readonly object: Role;
  readonly id: string;
  readonly flavor: Flavor | undefined;
  readonly hashedId: HashedText;
  /** It counts for denies only, as it does outside its `validity`. */
  readonly grantsNothing: boolean;
  readonly validity: Validity | undefined;
}

export type Entry = PolicyEntry | RoleEntry;

/** The config's keys that change what a policy compiles to. */
export interface CompileSettings {
  /** Where public policies count. Without it they do everywhere. */
  readonly publicNamespaces?: readonly string[] | undefined;
  readonly mapping?: { readonly path: { readonly lowercase: boolean } };
}

export function* compilePolicyEntry(
  object: Policy,
  since: number,
  { publicNamespaces, mapping }: CompileSettings,
): Steps<PolicyEntry> {
  const { spec, shapeErrors = [] } = object;
  const outerErrors = shapeErrors.concat(publicNamespaceErrors(object, publicNamespaces));
  const compiled = yield* compilePolicy(spec, mapping?.path.lowercase);
  const { conditions, extras, errors } = compiled;
  const details = {
    flavor: spec.flavor,
    effect: spec.effect,
    isPublic: spec.public === true,
    conditions,
    extras,
    grantsNothing: compiled.grantsNothing || (outerErrors.length > 0 && spec.effect === 'allow'),
    errors: outerErrors.length > 0 ? outerErrors.concat(errors) : errors,
  };
  return new PolicyEntry(object, since, compiled, shared(details));
}

const plainDetails: Record<Effect, Partial<Record<Flavor, Details>>> = { allow: {}, deny: {} };

/** A policy is plain only if every detail but its flavor and effect is empty, so a new detail must be tested here. */
function shared(details: Details): Details {
  const { flavor, effect, isPublic, conditions, extras, grantsNothing, errors } = details;
  const isPlain = !isPublic && !extras && !grantsNothing && conditions.length + errors.length === 0;
  return isPlain ? (plainDetails[effect][flavor] ??= details) : details;
}

export function compileRoleEntry(object: Role, since: number): RoleEntry {
  const { spec, shapeErrors = [] } = object;
  const { id, flavor } = spec;
  const { validity, errors: own } = compileValidity(spec);
  const errors = shapeErrors.concat(own);
  const grantsNothing = errors.length > 0 || object.isDeleted === true;
  return { since, until: never, id, flavor, hashedId: new HashedText(id), validity, object, grantsNothing, errors };
}

export function stateOf({ errors }: Entry): 'valid' | 'invalid' {
  return errors.length > 0 ? 'invalid' : 'valid';
}

export function isPolicyEntry(entry: Entry): entry is PolicyEntry {
  return entry instanceof PolicyEntry;
}

export function kindOf(entry: Entry): Kind {
  return isPolicyEntry(entry) ? 'AccessPolicy' : 'AccessRole';
}

export function isRetired({ until }: Lifetime): boolean {
  return until !== never;
}

export function inForce({ since, until }: Lifetime, revision: number): boolean {
  return since <= revision && revision < until;
}
