import { parseAddress, workToParse, type AddressRange } from '../../net/address.ts';
import type { Budget } from '../../pacing/budget.ts';
import type { Check } from '../check.ts';
import type { Effect } from '../model.ts';
import { matches, type Matcher } from '../../patterns/list.ts';
import type { Wildcard } from '../../patterns/terms.ts';
import { holdsFor, type Truth } from '../truth.ts';
import { typeOf, type Operand, type ValueType } from './operand.ts';

// What a policy means, as data. Explanations, look-ups, replay, the warnings and the analysis all read this.

/** `unknown` cannot be judged, as when a claim has the wrong type. It fails an allow and holds a deny. */
export type Formula<Leaf = Atom> = Truth | Junction<Leaf> | { readonly kind: 'not'; readonly of: Formula<Leaf> } | Leaf;

interface Junction<Leaf> {
  readonly kind: 'and' | 'or';
  readonly of: readonly Formula<Leaf>[];
}

/** A test of one value. It is true or false for every value, also for a missing one. */
export type Test<Language = Matcher> =
  | { readonly kind: 'type'; readonly types: readonly ValueType[] }
  /** The value is such a text, or a list with such an item. */
  | { readonly kind: 'text' | 'item'; readonly language: Language }
  /** Without a range, any address passes. */
  | { readonly kind: 'address'; readonly range?: AddressRange }
  | { readonly kind: 'below'; readonly bound: number; readonly orEqual: boolean };

/** What is not modelled, such as a CEL macro. */
export interface Opaque {
  readonly kind: 'opaque';
  readonly text: string;
  /** Two pieces with the same key have the same value, if all that they read is the same. */
  readonly key: string;
  readonly reads: readonly Operand[];
  /** Its literals, from which examples are guessed. */
  readonly constants: readonly (string | number)[];
  evaluate(check: Check, roles: readonly string[], budget: Budget): Truth;
}

export type Atom =
  | (Test & { readonly operand: Operand })
  /** The subject, one of its groups or one of its roles has such a name. */
  | { readonly kind: 'name'; readonly language: Matcher }
  | Opaque;

/** The answer of a tool that lacks a value, such as a header that is not in the log. */
export interface Lacking {
  readonly lacks: string;
}

export function and<Leaf extends object>(...parts: readonly Formula<Leaf>[]): Formula<Leaf> {
  return junction('and', parts);
}

export function or<Leaf extends object>(...parts: readonly Formula<Leaf>[]): Formula<Leaf> {
  return junction('or', parts);
}

export function junction<Leaf extends object>(kind: 'and' | 'or', parts: readonly Formula<Leaf>[]): Formula<Leaf> {
  const decisive = kind === 'or';
  if (parts.includes(decisive)) return decisive;
  const open = parts.filter((part) => part !== !decisive);
  return open.length > 1 ? { kind, of: open } : (open[0] ?? !decisive);
}

export function not<Leaf extends object>(formula: Formula<Leaf>): Formula<Leaf> {
  if (typeof formula === 'object') return { kind: 'not', of: formula };
  return formula === 'unknown' ? formula : !formula;
}

/** Unknown where `obstacle` is true, for a test that is false there. */
export function unknownIf(obstacle: Formula, test: Formula): Formula {
  return or(test, and(obstacle, 'unknown'));
}

export function isOfType(operand: Operand, ...types: ValueType[]): Atom {
  return { kind: 'type', operand, types };
}

export function isLeaf<Leaf extends object>(formula: Formula<Leaf>): formula is Leaf {
  return typeof formula === 'object' && !('of' in formula);
}

export function atomsOf<Leaf extends object>(formula: Formula<Leaf>): Leaf[] {
  if (typeof formula !== 'object') return [];
  if (isLeaf(formula)) return [formula];
  return formula.kind === 'not' ? atomsOf(formula.of) : formula.of.flatMap(atomsOf);
}

/**
 * The formula without `unknown`: true just where a policy of this effect would apply. `replace` gives each atom's
 * stand-in, and is told whether an unknown would count as true in its place.
 */
export function resolve<Leaf extends object>(
  formula: Formula,
  effect: Effect,
  replace: (atom: Atom, ifUnknown: boolean) => Formula<Leaf>,
): Formula<Leaf> {
  const visit = (part: Formula, ifUnknown: boolean): Formula<Leaf> => {
    const settled = (result: Formula<Leaf>): Formula<Leaf> => (result === 'unknown' ? ifUnknown : result);
    if (typeof part !== 'object') return settled(part);
    if (isLeaf(part)) return settled(replace(part, ifUnknown));
    if (part.kind === 'not') return not(visit(part.of, !ifUnknown));
    const parts: Formula<Leaf>[] = [];
    for (const each of part.of) {
      parts.push(visit(each, ifUnknown));
      if (parts.at(-1) === (part.kind === 'or')) break;
    }
    return junction(part.kind, parts);
  };
  return visit(formula, holdsFor(effect, 'unknown'));
}

/** Whether a policy of this effect applies by the formula, or else the first value that it would take to tell. */
export function evaluate(formula: Formula, effect: Effect, judge: (atom: Atom) => Truth | Lacking): boolean | Lacking {
  const rest = resolve<Lacking>(formula, effect, judge);
  return atomsOf(rest)[0] ?? rest === true;
}

export function passes(test: Test<Pick<Wildcard, 'matches'> | string>, value: unknown, budget: Budget): boolean {
  switch (test.kind) {
    case 'type':
      return test.types.includes(typeOf(value));
    case 'text':
      return typeof value === 'string' && matches(test.language, value, budget);
    case 'item':
      return (
        Array.isArray(value) && value.some((item) => budget.spend(2) && passes({ ...test, kind: 'text' }, item, budget))
      );
    case 'address':
      return typeof value === 'string' && isAddressIn(test.range, value, budget);
    case 'below':
      return typeof value === 'number' && (value < test.bound || (test.orEqual && value === test.bound));
  }
}

function isAddressIn(range: AddressRange | undefined, text: string, budget: Budget): boolean {
  const address = budget.spend(workToParse(text)) ? parseAddress(text) : undefined;
  return address !== undefined && (range?.contains(address) ?? true);
}
