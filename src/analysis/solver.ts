import type { Budget } from '../pacing/budget.ts';
import { isLeaf } from '../policy/formula/formula.ts';
import type { FreeLiteral, Goal, Literal, Model, Piece, Variable } from './goal.ts';
import { findValue, meets, type Demand, type Taste } from './values.ts';

/** What is known of variables before any policy is read. */
export interface Space {
  /** Holds for every check, such as "a method is upper-case". */
  axiomsFor(variable: Variable): Goal;
  tasteFor(variable: Variable): Taste;
}

/** A goal with its negations pushed down to the literals. */
type Node = { readonly all: readonly Node[] } | Choice | { readonly literal: Literal; readonly wanted: boolean };

interface Choice {
  readonly any: readonly Node[];
  failures: number;
}

/** The depths of the choices that led to a contradiction. Depth 0 is what was given. */
type Conflict = ReadonlySet<number>;

interface Slot {
  readonly variable: Variable;
  readonly taste: Taste;
  readonly demands: (Demand & { readonly depth: number })[];
  value: unknown;
}

const workOfStep = 50;
const mostOptionsExcluded = 16;

/**
 * Finds values that meet some goals, or proves that there are none. It keeps a value for every variable at all times,
 * and makes a choice only where those values miss a goal. So goals that are not in the way cost almost nothing.
 */
export class Solver {
  private readonly space: Space;
  private readonly budget: Budget;
  /** They hold on every branch, and more may be learnt on the way. */
  private readonly goals: Node[] = [];
  private readonly slots = new Map<string, Slot>();
  private readonly assumed = new Map<string, { readonly wanted: boolean; readonly depth: number }>();
  private readonly undoing: (() => void)[] = [];
  private readonly literals = new Map<string, Literal>();

  constructor(space: Space, budget: Budget) {
    this.space = space;
    this.budget = budget;
  }

  get model(): Model {
    return this.slots;
  }

  require(goal: Goal): void {
    this.goals.push(this.nodeOf(goal, true));
  }

  /**
   * Whether the goals can be met; `model` then has the values. `false` is a proof unless the budget is exhausted.
   * `review` sees each model first, and may `require` more.
   */
  solve(review: () => void = () => undefined): boolean {
    return this.search([], [], 0, 0, review) === undefined && !this.budget.exhausted;
  }

  /** What the model takes each opaque piece to be. */
  takenPieces(): Map<Piece, { literal: FreeLiteral; isTrue: boolean }[]> {
    const taken = new Map<Piece, { literal: FreeLiteral; isTrue: boolean }[]>();
    for (const literal of this.literals.values()) {
      if (literal.kind !== 'free' || !literal.piece) continue;
      const isTrue = this.assumed.get(literal.key)?.wanted ?? false;
      taken.set(literal.piece, [...(taken.get(literal.piece) ?? []), { literal, isTrue }]);
    }
    return taken;
  }

  /** The texts of what the goals hold that is not modelled exactly. */
  unmodelled(): string[] {
    return [...this.literals.values()].flatMap((literal) => {
      if (literal.kind === 'free') return literal.piece?.text ?? [];
      return 'language' in literal.test ? (literal.test.language.inexactSource ?? []) : [];
    });
  }

  private nodeOf(goal: Goal, wanted: boolean): Node {
    this.budget.spend(workOfStep >> 2);
    if (typeof goal !== 'object') return goal === wanted ? { all: [] } : { any: [], failures: 0 };
    if (isLeaf(goal)) {
      this.introduce(goal);
      return { literal: goal, wanted };
    }
    if (goal.kind === 'not') return this.nodeOf(goal.of, !wanted);
    const parts = goal.of.map((part) => this.nodeOf(part, wanted));
    if ((goal.kind === 'and') === wanted) return { all: parts };
    return { any: parts.flatMap((part) => ('any' in part ? part.any : part)), failures: 0 };
  }

  private introduce(literal: Literal): void {
    this.literals.set(literal.key, literal);
    if (literal.kind !== 'free' && !this.slots.has(literal.variable.name)) {
      const { variable } = literal;
      const taste = this.space.tasteFor(variable);
      this.slots.set(variable.name, { variable, taste, demands: [], value: taste.values[0] });
      this.require(this.space.axiomsFor(variable));
    }
  }

  /** `open` are the choices that must be met, each with the depth at which it arose. `known` goals are among them. */
  private search(
    chosen: readonly Node[],
    open: [Choice, number][],
    known: number,
    depth: number,
    review: () => void,
  ): Conflict | undefined {
    const mark = this.undoing.length;
    let conflict = this.assume(chosen, depth, open);
    while (!conflict) {
      conflict = this.assume(this.goals.slice(known), 0, open);
      known = this.goals.length;
      const missed = conflict ? undefined : this.hardestMissed(open);
      if (missed) {
        conflict = this.choose(missed, open, known, depth + 1, review);
        if (!conflict) return undefined;
      } else if (!conflict) {
        review();
        if (known === this.goals.length) return undefined;
      }
    }
    for (const undo of this.undoing.splice(mark).reverse()) undo();
    return conflict;
  }

  private choose(
    missed: [Choice, number],
    open: [Choice, number][],
    known: number,
    depth: number,
    review: () => void,
  ): Conflict | undefined {
    const [choice, arose] = missed;
    const others = open.filter((each) => each !== missed);
    const causes = new Set([arose]);
    const failed: Node[] = [];
    for (const option of choice.any) {
      const conflict = this.search([option, ...failed], others.slice(), known, depth, review);
      // A contradiction that this choice has no part in would come up again with each of its options.
      if (!conflict?.has(depth)) return conflict;
      for (const cause of conflict) if (cause !== depth) causes.add(cause);
      if (choice.any.length <= mostOptionsExcluded) failed.push(negated(option));
    }
    choice.failures++;
    return causes;
  }

  /** Takes all literals that the nodes force, and then moves the values that miss one. */
  private assume(nodes: readonly Node[], depth: number, open: [Choice, number][]): Conflict | undefined {
    const moved = new Set<Slot>();
    const queue = [...nodes];
    for (const node of queue) {
      if (!this.budget.spend(workOfStep)) return new Set();
      if ('all' in node) for (const part of node.all) queue.push(part);
      else if ('any' in node) open.push([node, depth]);
      else {
        const earlier = this.assumed.get(node.literal.key);
        if (earlier && earlier.wanted !== node.wanted) return new Set([depth, earlier.depth]);
        const slot = earlier ? undefined : this.note(node.literal, node.wanted, depth);
        if (slot) moved.add(slot);
      }
    }
    for (const slot of moved) {
      const found = findValue(slot.demands, slot.taste, this.budget);
      if (!found) return new Set(slot.demands.map((demand) => demand.depth));
      const { value } = slot;
      this.undoing.push(() => (slot.value = value));
      slot.value = found.value;
    }
    return undefined;
  }

  /** Gives the slot of the literal's variable if its value misses the literal. */
  private note(literal: Literal, wanted: boolean, depth: number): Slot | undefined {
    const slot = literal.kind === 'free' ? undefined : this.slots.get(literal.variable.name);
    this.assumed.set(literal.key, { wanted, depth });
    this.undoing.push(() => {
      this.assumed.delete(literal.key);
      slot?.demands.pop();
    });
    if (!slot || literal.kind === 'free') return undefined;
    const demand = { test: literal.test, wanted, depth };
    slot.demands.push(demand);
    return meets(slot.value, demand, this.budget) ? undefined : slot;
  }

  /** Of the choices that the values miss, the one that has failed most often, or else the one with the fewest options. */
  private hardestMissed(open: readonly [Choice, number][]): [Choice, number] | undefined {
    const rank = ({ failures, any }: Choice): number => failures + 1 / (1 + any.length);
    let hardest: [Choice, number] | undefined;
    for (const each of open) {
      if ((!hardest || rank(each[0]) > rank(hardest[0])) && !this.holds(each[0])) hardest = each;
    }
    return hardest;
  }

  private holds(node: Node): boolean {
    this.budget.spend(workOfStep >> 2);
    if ('all' in node) return node.all.every((part) => this.holds(part));
    if ('any' in node) return node.any.some((part) => this.holds(part));
    const { literal, wanted } = node;
    const assumed = this.assumed.get(literal.key);
    if (assumed) return assumed.wanted === wanted;
    if (literal.kind === 'free') return !wanted;
    return meets(this.slots.get(literal.variable.name)?.value, { test: literal.test, wanted }, this.budget);
  }
}

function negated(node: Node): Node {
  if ('all' in node) return { any: node.all.map(negated), failures: 0 };
  return 'any' in node ? { all: node.any.map(negated) } : { ...node, wanted: !node.wanted };
}
