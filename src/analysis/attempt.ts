import { isSeen } from '../engine/applies.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { unreadable } from '../input/unreadable.ts';
import { Budget } from '../pacing/budget.ts';
import type { Check, Context } from '../policy/check.ts';
import { not } from '../policy/formula/formula.ts';
import { operand, type Operand } from '../policy/formula/operand.ts';
import type { Effect } from '../policy/model.ts';
import { encodePolicy } from './encode.ts';
import type { Goal, Model, Variable } from './goal.ts';
import type { PolicySet } from './policy-set.ts';
import { Solver, type Space } from './solver.ts';
import type { Taste } from './values.ts';
import type { Reading, Way } from './ways/way.ts';

/** Policies of which none may apply. */
export interface Blockers {
  readonly set: PolicySet;
  readonly effect: Effect;
  readonly except?: (policy: PolicyEntry) => boolean;
}

/** Asks for a check that meets a goal, and to which none of the blockers applies. */
export interface Query {
  goal(way: Way): Goal;
  readonly blockers: readonly Blockers[];
}

/** For one attempt, in the units of `checkBudget`. */
const millisecondsOfWork = 1000;

const goals = new WeakMap<Way, WeakMap<PolicyEntry, Goal>>();

/** The checks of one way in that a policy of the set applies to. */
export function goalOf(set: PolicySet, policy: PolicyEntry, way: Way): Goal {
  if (!isSeen(policy, { check: way, rootNamespace: set.settings.rootNamespace })) return false;
  const known = goals.get(way) ?? new WeakMap<PolicyEntry, Goal>();
  const goal = known.get(policy) ?? encodePolicy(policy, set.rolesSeenIn(way.namespace), way);
  goals.set(way, known.set(policy, goal));
  return goal;
}

const knownVariables = new WeakMap<Way, Map<string, { axioms: Goal; taste: Taste }>>();

function spaceOf(way: Way, isForExample: boolean): Space {
  const known = knownVariables.get(way) ?? new Map<string, { axioms: Goal; taste: Taste }>();
  knownVariables.set(way, known);
  const about = (variable: Variable): { axioms: Goal; taste: Taste } => {
    const facts = known.get(variable.name) ?? { axioms: way.axiomsFor(variable), taste: way.tasteFor(variable) };
    known.set(variable.name, facts);
    return facts;
  };
  return {
    axiomsFor: (variable) => about(variable).axioms,
    tasteFor: (variable) =>
      isForExample ? about(variable).taste : { values: about(variable).taste.values, languages: [] },
  };
}

/**
 * One run of the solver on one way in. There may be 100,000 blockers, so it starts with none. For each model that it
 * finds, the engine's own index names the few that could be in the way. A proof needs no others.
 */
export class Attempt {
  readonly way: Way;
  readonly solver: Solver;
  readonly result: 'found' | 'impossible' | 'too hard';
  /** The blockers that it met on the way. */
  readonly met = new Set<PolicyEntry>();
  private readonly budget = new Budget(millisecondsOfWork);

  /** `isForExample` takes more time, to find values that read well. */
  constructor(query: Query, way: Way, further: Goal = true, isForExample = false) {
    this.way = way;
    this.solver = new Solver(spaceOf(way, isForExample), this.budget);
    const given = [query.goal(way), further, way.given];
    if (given.includes(false)) {
      this.result = 'impossible';
      return;
    }
    for (const goal of given) this.solver.require(goal);
    const isFound = this.solver.solve(() => query.blockers.forEach((blockers) => this.exclude(blockers)));
    this.result = isFound ? 'found' : this.budget.exhausted ? 'too hard' : 'impossible';
  }

  get model(): Model {
    return this.solver.model;
  }

  /** `undefined` where the model does not say. */
  read(asked: Operand, reading: Reading = this.way.asSent): { readonly value: unknown } | undefined {
    const { model, way } = this;
    return reading
      .placeOf(asked)
      .read((variable) => (model.get(variable.name) ?? { value: way.tasteFor(variable).values[0] }).value);
  }

  private exclude({ set, effect, except }: Blockers): void {
    for (const policy of set.assembly.engine.candidates(this.checkForIndex(effect), this.budget)) {
      if (policy.effect !== effect || this.met.has(policy) || except?.(policy)) continue;
      this.met.add(policy);
      this.solver.require(not(goalOf(set, policy, this.way)));
    }
  }

  /** The index takes an unreadable value for any. */
  private checkForIndex(effect: Effect): Check {
    const text = (root: Operand['root'], reading?: Reading): string => {
      const value = this.read(operand(root), reading)?.value;
      return typeof value === 'string' ? value : '';
    };
    const under = (root: 'context' | 'address', key: string): unknown => {
      const value = key === 'path' ? undefined : this.read(operand(root, key))?.value;
      return typeof value === 'string' ? value : unreadable;
    };
    const context: Context = {
      value: (key) => under('context', key),
      address: (key) => under('address', key),
      keys: () => [],
      viaWaypoint: effect === 'deny',
    };
    const readings = effect === 'deny' ? this.way.readingsFor('glob').slice(1) : [];
    return {
      namespace: this.way.namespace,
      subject: text('subject'),
      groups: this.read(operand('groups'))?.value as string[] | undefined,
      resource: text('resource'),
      action: text('action'),
      context,
      time: 0,
      spellings: readings.map((reading) => ({ resource: text('resource', reading), action: text('action', reading) })),
    };
  }
}
