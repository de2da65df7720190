import type { Steps } from '../../pacing/steps.ts';
import { workToCompare, type Budget } from '../../policy/budget.ts';
import type { Check } from '../../policy/check.ts';
import { holdsFor } from '../../policy/conditions.ts';
import type { Flavor, PatternField, Role, Stored } from '../../policy/model.ts';
import { compileList, type PatternList } from '../../policy/patterns/list.ts';
import type { Engine } from '../engine.ts';
import type { Allowance } from './allowance.ts';
import type { Compiled, View } from './view.ts';

// The index finds the policies that apply. Inspection also asks about those that do not, so it matches part by part.

const workOfComparison = 20;
const mostRolesLookedUp = 16;

export interface Person {
  readonly subject: string;
  readonly roles: readonly Role[];
}

/** One check under inspection. */
export interface Inquiry {
  readonly view: View;
  readonly check: Check;
  readonly person: Person;
  readonly allowance: Allowance;
}

export function personOf(engine: Engine, namespace: string, subject: string): Person {
  return { subject, roles: engine.rolesOf(namespace, subject).map(({ object }) => object) };
}

export function serves(role: Stored, flavor: Flavor): boolean {
  return (role.spec.flavor ?? flavor) === flavor;
}

/** The roles that the first of a policy's subjects name outright. */
export function rolesNamedBy(view: View, { subjects }: Compiled): Stored[] {
  return subjects.literals.slice(0, mostRolesLookedUp).flatMap((id) => view.rolesNamed(id));
}

/** Whether a policy's subjects match, and through which role unless directly. */
export function reach({ object, subjects }: Compiled, person: Person, budget: Budget): { role?: Role } | false {
  if (!budget.spend(workOfComparison)) return false;
  if (subjects.matches(person.subject, budget)) return {};
  const role = person.roles.find(
    (held) =>
      budget.spend(4 + workToCompare(held.spec.id)) &&
      serves(held, object.spec.flavor) &&
      subjects.matches(held.spec.id, budget),
  );
  return role ? { role } : false;
}

export interface Fit {
  /** The check as it is or, for a deny, in another of its spellings. */
  readonly check: Check;
  readonly resources: boolean;
  readonly actions: boolean;
  /** They are only tried when the resources and actions match. */
  readonly conditions: boolean;
}

/** How a policy fits a check apart from the subject, in the spelling that it fits best. */
export function fit(policy: Compiled, check: Check, budget: Budget): Fit {
  const { effect, flavor } = policy.object.spec;
  let best = fitAsWritten(policy, check, budget);
  for (const spelling of effect === 'deny' ? (check.spellings ?? []) : []) {
    if ((spelling.flavor ?? flavor) !== flavor) continue;
    const { resource, action = check.action } = spelling;
    const other = fitAsWritten(policy, { ...check, resource, action }, budget);
    if (partsThatFit(other) > partsThatFit(best)) best = other;
  }
  return best;
}

function fitAsWritten(policy: Compiled, check: Check, budget: Budget): Fit {
  const resources = policy.resources.matches(check.resource, budget);
  const actions = policy.actions.matches(check.action, budget);
  const { effect } = policy.object.spec;
  const conditions =
    resources && actions && policy.conditions.every(({ test }) => holdsFor(effect, test(check, budget)));
  return { check, resources, actions, conditions };
}

function partsThatFit({ resources, actions, conditions }: Fit): number {
  return Number(resources) + Number(actions) + Number(conditions);
}

/** Whether every part matches, be the policy in force or in dry-run, decisive or overridden. */
export function applies(policy: Compiled, check: Check, person: Person, budget: Budget): boolean {
  return !policy.grantsNothing && reach(policy, person, budget) !== false && fit(policy, check, budget).conditions;
}

/** A list with an error matches everything. */
export function isBroken({ errors }: Compiled, field: PatternField): boolean {
  return errors.some(({ path }) => path[0] === field);
}

/** A compiled list does not keep its patterns' text, so this compiles them one by one. */
export function* patternsWhere(
  { object }: Compiled,
  field: PatternField,
  isWanted: (pattern: PatternList) => boolean,
  most = Infinity,
): Steps<string[]> {
  const wanted: string[] = [];
  for (const pattern of object.spec[field]) {
    if (wanted.length >= most) break;
    const { list } = yield* compileList(object.spec.flavor, field, [pattern]);
    if (isWanted(list)) wanted.push(pattern);
    yield;
  }
  return wanted;
}
