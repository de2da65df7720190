import { unreadable } from '../../input/unreadable.ts';
import type { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import { findText, languageOfTexts, type Language } from '../../patterns/language.ts';
import type { Domain } from '../../policy/domain.ts';
import { isLeaf, passes, type Formula, type Test } from '../../policy/formula/formula.ts';
import { typeOf } from '../../policy/formula/operand.ts';

/** A test of the value with this name. Values with different names are taken to be independent. */
export interface Leaf {
  readonly value: string;
  readonly domain?: Domain | undefined;
  readonly test: Extract<Test, { kind: 'type' | 'below' }> | { kind: 'text'; language: Language; guess: string };
}

/** A part of a formula, and the truth that it needs to have. */
type Goal<Part = Formula<Leaf>> = readonly [part: Part, wanted: boolean];

const workOfGoal = 30;
const otherValues = [undefined, unreadable, null, true, false, {}, [], [0], 1, 0.5];
const highestPort = 65_535;

/** Whether some values make the formula true. If the budget runs out, the answer means nothing. */
export function* canHold(formula: Formula<Leaf>, budget: Budget): Steps<boolean> {
  function* search(goals: Goal[], earlier: Goal<Leaf>[], open: Goal[][], isQuick: boolean): Steps<boolean> {
    const [assumed, choices] = [[...earlier], [...open]];
    for (const [part, wanted] of goals) {
      if (part === !wanted || !budget.spend(workOfGoal + earlier.length + open.length)) return false;
      if (typeof part !== 'object') continue;
      if (isLeaf(part)) assumed.push([part, wanted]);
      else if (part.kind === 'not') goals.push([part.of, !wanted]);
      else if ((part.kind === 'and') === wanted) goals.push(...part.of.map((each): Goal => [each, wanted]));
      else choices.push(part.of.map((each) => [each, wanted]));
    }
    for (const name of new Set(assumed.slice(earlier.length).map(([{ value }]) => value))) {
      const tests = assumed.filter(([{ value }]) => value === name);
      if (!hasText(tests, isQuick, budget) && !hasOtherValue(tests, budget)) return false;
      yield;
    }
    const [options, ...later] = choices;
    for (const option of options ?? []) if (yield* search([option], assumed, later, isQuick)) return true;
    return !options;
  }
  // A guess settles nearly every policy, and needs no automaton.
  return (yield* search([[formula, true]], [], [], true)) || (yield* search([[formula, true]], [], [], false));
}

function hasText(tests: readonly Goal<Leaf>[], isQuick: boolean, budget: Budget): boolean {
  const { types = ['string'], always = [], never = [] } = tests[0]?.[0].domain ?? {};
  if (!types.includes('string') || !budget.spend(tests.length * workOfGoal)) return false;
  const [required, refused, guesses]: [Language[], Language[], string[]] = [[], [], []];
  for (const [{ test }, wanted] of tests) {
    if (test.kind === 'text') (wanted ? required : refused).push(test.language);
    else if (passes(test, '', budget) !== wanted) return false;
    if (test.kind === 'text' && wanted) guesses.push(test.guess, `/${test.guess}`);
  }
  if (isQuick) required.push(languageOfTexts([...guesses, 'A', 'a', '/a']));
  return findText([...required, ...always], [...refused, ...never], budget) !== undefined;
}

function hasOtherValue(tests: readonly Goal<Leaf>[], budget: Budget): boolean {
  const { value: name, domain } = tests[0]?.[0] ?? {};
  const bounds = tests.flatMap(([{ test }]) => (test.kind === 'below' ? test.bound : []));
  const numbers = bounds.flatMap((one) => [
    one - 1,
    one + 1,
    Math.ceil(one),
    ...bounds.map((other) => (one + other) / 2),
  ]);
  return [...otherValues, ...numbers].some(
    (value) =>
      budget.spend(2 * tests.length) &&
      (domain?.types.includes(typeOf(value)) ?? true) &&
      (name !== 'port' || typeof value !== 'number' || (value >= 1 && value <= highestPort)) &&
      tests.every(([{ test }, wanted]) => (test.kind !== 'text' && passes(test, value, budget)) === wanted),
  );
}
