import type { Budget } from '../pacing/budget.ts';
import { tooCostly, WhenFailure } from './failure.ts';
import { keysOf } from './maps.ts';
import { asOptional } from './optionals.ts';
import type { SyntaxNode } from './tree.ts';
import { isList, isMap, kindOf, Optional, type List, type Result, type CelValue } from './values.ts';
import type { WhenVariables } from './variables.ts';

/** The state of one evaluation. */
export interface Frame {
  readonly variables: WhenVariables;
  readonly budget: Budget;
  /** The variables of the macros under way, from the outermost. */
  readonly locals: CelValue[];
}

export type Evaluate = (frame: Frame) => Result;

/** `range.name(variable, ...bodies)` */
export interface Macro {
  readonly name: string;
  readonly range: SyntaxNode;
  readonly variable: string;
  readonly bodies: readonly SyntaxNode[];
}

export const macroNames = ['all', 'exists', 'exists_one', 'filter', 'map', 'optMap', 'optFlatMap'];

export function macroIn(node: SyntaxNode): Macro | undefined {
  if (node.op !== 'rcall' || !macroNames.includes(node.args[0])) return undefined;
  const [name, range, [variable, ...bodies]] = node.args;
  const fits = bodies.length === 1 || (name === 'map' && bodies.length === 2);
  return fits && variable?.op === 'id' ? { name, range, variable: variable.args, bodies } : undefined;
}

export function asBool(result: Result): boolean | WhenFailure {
  if (typeof result === 'boolean' || result instanceof WhenFailure) return result;
  return new WhenFailure(`expected true or false, but got a value of type ${kindOf(result)}`);
}

export interface Comprehension {
  readonly range: Evaluate;
  /** Where in `locals` the variable stands. */
  readonly slot: number;
  readonly workOfRound: number;
  readonly test: Evaluate | undefined;
  readonly transform: Evaluate | undefined;
}

function itemsOf({ range }: Comprehension, frame: Frame): List | WhenFailure {
  const value = range(frame);
  if (value instanceof WhenFailure || isList(value)) return value;
  if (isMap(value)) return keysOf(frame.budget, value);
  return new WhenFailure(`expected a list or a map, but got a value of type ${kindOf(value)}`);
}

function passes({ slot, test }: Comprehension, frame: Frame, item: CelValue): boolean | WhenFailure {
  frame.locals[slot] = item;
  return test ? asBool(test(frame)) : true;
}

/** As with `||` and `&&`, one decisive answer outweighs any error. */
function quantify(loop: Comprehension, frame: Frame, decisive: boolean): Result {
  const items = itemsOf(loop, frame);
  if (items instanceof WhenFailure) return items;
  let failure: WhenFailure | undefined;
  for (const item of items) {
    if (!frame.budget.spend(loop.workOfRound)) return tooCostly;
    const answer = passes(loop, frame, item);
    if (answer === decisive) return decisive;
    if (answer instanceof WhenFailure) failure ??= answer;
  }
  return failure ?? !decisive;
}

function collect(loop: Comprehension, frame: Frame): List | WhenFailure {
  const items = itemsOf(loop, frame);
  if (items instanceof WhenFailure) return items;
  const collected: CelValue[] = [];
  for (const item of items) {
    if (!frame.budget.spend(loop.workOfRound)) return tooCostly;
    const answer = passes(loop, frame, item);
    if (answer instanceof WhenFailure) return answer;
    if (!answer) continue;
    const value = loop.transform ? loop.transform(frame) : item;
    if (value instanceof WhenFailure) return value;
    collected.push(value);
  }
  return collected;
}

function mapOptional({ range, slot, workOfRound, transform }: Comprehension, frame: Frame, isFlat: boolean): Result {
  const optional = asOptional(range(frame));
  if (optional instanceof WhenFailure || optional.value === undefined || !transform) return optional;
  if (!frame.budget.spend(workOfRound)) return tooCostly;
  frame.locals[slot] = optional.value;
  const value = transform(frame);
  return isFlat || value instanceof WhenFailure ? asOptional(value) : new Optional(value);
}

export function loopFor(name: string, loop: Comprehension): Evaluate {
  if (name === 'optMap' || name === 'optFlatMap') return (frame) => mapOptional(loop, frame, name === 'optFlatMap');
  if (name === 'all' || name === 'exists') return (frame) => quantify(loop, frame, name === 'exists');
  if (name !== 'exists_one') return (frame) => collect(loop, frame);
  return (frame) => {
    const passed = collect(loop, frame);
    return passed instanceof WhenFailure ? passed : passed.length === 1;
  };
}
