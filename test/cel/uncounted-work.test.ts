import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Budget } from '../../src/pacing/budget.ts';
import { requestFields } from '../../src/policy/attributes.ts';
import { buildProgram } from '../../src/cel/program.ts';
import { scaled } from '../support/depth.ts';
import { expressions, largeInput, singleCalls } from './expressions.ts';
import { answerOf } from './support.ts';

// Needs a process of its own: V8 gives up its fast paths for good once the built-in methods have been replaced.

// Real work is counted apart from the budget: each read of the input, each round of a loop, and the size of what the
// built-in methods go through. A step here is one item, or 16 characters.
let steps = 0;
let mostSteps = Infinity;

function count(more: number): void {
  steps += more;
  if (steps <= mostSteps) return;
  mostSteps = Infinity;
  throw new Error('the work goes on past the budget');
}

function sizeOf(value: any): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length / 16;
  return Array.isArray(value) ? value.length : 0;
}

type Cost = (self: any, args: any[], result: any) => number;
const ofResult: Cost = (_self, _args, result) => sizeOf(result);
const ofSelf: Cost = (self) => sizeOf(self);
const ofArgument: Cost = (_, [first]) => sizeOf(first);
const ofSearch = (tried: number, part: string) => (Math.max(0, tried) * Math.max(1, part.length)) / 16;

const costs: [object, string, Cost][] = [
  [Object.getPrototypeOf([].values()), 'next', () => 1 / 4],
  [Array, 'from', ofResult],
  [Array.prototype, 'concat', ofResult],
  [Array.prototype, 'slice', ofResult],
  [Array.prototype, 'join', (self, _, result) => sizeOf(self) + sizeOf(result)],
  [Array.prototype, 'reduce', ofSelf],
  [String.prototype, 'includes', (self, [part]) => sizeOf(self) / (part.length === 1 ? 4 : 1)],
  [String.prototype, 'replace', ofSelf],
  [String.prototype, 'split', ofSelf],
  [
    String.prototype,
    'indexOf',
    (self, [part, from = 0], at) => ofSearch((at < 0 ? self.length - part.length : at) - from + 1, part),
  ],
  [String.prototype, 'lastIndexOf', (self, [part], at) => ofSearch(self.length - part.length - Math.max(at, 0), part)],
  [String.prototype, 'codePointAt', () => 1 / 8],
  [String.prototype, 'charCodeAt', () => 1 / 8],
  [String.prototype, 'charAt', () => 1],
  [Object, 'hasOwn', (_, [, key]) => sizeOf(key)],
  [Buffer, 'from', ofArgument],
  [Buffer, 'concat', ofResult],
  [Intl, 'DateTimeFormat', () => 5000],
];

function counting<Result>(limit: number, action: () => Result): Result {
  const originals = costs.map(([owner, name]) => (owner as any)[name]);
  let isInside = true;
  costs.forEach(([owner, name, cost], at) => {
    (owner as any)[name] = function (this: unknown, ...args: unknown[]) {
      const result = new.target ? Reflect.construct(originals[at], args) : Reflect.apply(originals[at], this, args);
      if (isInside) return result;
      isInside = true;
      const more = cost(this, args, result);
      isInside = false;
      count(more);
      return result;
    };
  });
  [steps, mostSteps] = [0, limit];
  isInside = false;
  try {
    return action();
  } finally {
    isInside = true;
    mostSteps = Infinity;
    costs.forEach(([owner, name], at) => ((owner as any)[name] = originals[at]));
  }
}

const watch = <Held extends object>(held: Held) =>
  new Proxy(held, { get: (target, key) => (count(1 / 4), (target as any)[key]) });
const inputs = ['a', ' ', '😀'].map((unit) => largeInput(4000, unit, watch));

class Ledger extends Budget {
  granted = 0;

  override spend(units: number): boolean {
    const isGranted = super.spend(units);
    if (isGranted) this.granted += units;
    return isGranted;
  }
}

/** What an expression of the largest size may do on its way out, once the budget is spent. */
const slack = 150;

function unpaidSteps(text: string, input: (typeof inputs)[number], budget: Ledger): number {
  const { evaluate, work } = buildProgram(text, requestFields);
  if (!budget.spend(work)) return 0;
  const result = counting(1_000_000, () => evaluate({ variables: input, budget, locals: [] }));
  // Joining two strings calls no method, so it shows only in the result.
  const grown = typeof result === 'string' && result.length > 20_000 ? sizeOf(result) : 0;
  return steps + grown - budget.granted;
}

test('every function and operator pays for its work, and does none that it was refused', () => {
  const unpaid = singleCalls().filter((text) =>
    [0.002, 1].some((milliseconds) => unpaidSteps(text, inputs[0]!, new Ledger(milliseconds)) > slack),
  );
  expect(unpaid).toEqual([]);
});

test('no expression does more work than it pays for', () => {
  const budgets = fc.constantFrom(0.01, 0.2, 2);
  fc.assert(
    fc.property(expressions(), fc.constantFrom(0, 1, 2), budgets, (text, input, milliseconds) => {
      expect(unpaidSteps(text, inputs[input]!, new Ledger(milliseconds))).toBeLessThan(slack);
    }),
    { numRuns: scaled(1000) },
  );
});

test.each([
  'roles.all(a, roles.all(b, true))',
  'claims.rows == claims.sameRows',
  'sets.equivalent(claims.list, claims.sameList)',
  'subject.replace("", subject)',
  `[subject]${'.map(x, x + x)'.repeat(15)}[0]`,
])('the count notices when %s is not charged', (text) => {
  const free = Object.assign(new Ledger(1), { spend: () => true });
  const unpaid = () => expect(unpaidSteps(text, inputs[0]!, free)).toBeLessThan(slack);
  expect(unpaid).toThrow(/past the budget|to be less than/);
});

test.each([
  'roles.all(a, roles.all(b, true)) || true',
  '[1, 2].exists(n, n == 2 || roles.all(a, roles.all(b, true)))',
  '!sets.equivalent(claims.list, claims.sameList)',
  'optional.of(1).optMap(n, sets.contains(roles, roles)).orValue(true)',
  '!subject.matches("(a|b)*a(a|b){9}c\\\\b|x{900}")',
  '!isCIDR(subject + subject + subject + subject + subject + subject + subject)',
])('running out of budget is never outweighed: %s', (text) => {
  expect(answerOf(text, inputs[0], new Budget(0.2))).toBe('the check ran out of budget');
});
