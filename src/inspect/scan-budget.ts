import { Budget } from '../pacing/budget.ts';
import type { Engine } from '../engine/engine.ts';

/** One check's budget, whose work also counts against a larger one. */
class Share extends Budget {
  protected readonly own: Budget;
  private readonly shared: Budget;
  private readonly forCopies: Budget;

  constructor(own: Budget, shared: Budget, forCopies: Budget) {
    super(0);
    this.own = own;
    this.shared = shared;
    this.forCopies = forCopies;
  }

  override get exhausted(): boolean {
    return this.own.exhausted || this.shared.exhausted;
  }

  /** Dry-run policies work on a copy. Their work is bounded too, but apart, so that it changes no answer. */
  override copy(): Budget {
    return new Share(this.own.copy(), this.forCopies, this.forCopies);
  }

  /** Work that is refused is not done, so it costs the others nothing. */
  override spend(units: number): boolean {
    return this.own.spend(units) && this.shared.spend(units);
  }
}

class CountedShare extends Share {
  override get exhausted(): boolean {
    return this.own.exhausted;
  }

  override spend(units: number): boolean {
    super.spend(units);
    return !this.exhausted;
  }
}

/** About a second of matching, which is done in slices. */
const budgetsOfScan = 50;

/** The work that a batch or a scan may do. No single piece of it gets more than a check would. */
export class ScanBudget {
  /** Whether every attempt so far got the work that it needed. */
  complete = true;
  private readonly engine: Engine;
  private readonly shared: Budget;
  private readonly forDryRuns: Budget;

  constructor(engine: Engine, budgets = budgetsOfScan) {
    this.engine = engine;
    this.shared = engine.newBudget(budgets);
    this.forDryRuns = engine.newBudget();
  }

  get exhausted(): boolean {
    return this.shared.exhausted;
  }

  share(): Budget {
    return new Share(this.engine.newBudget(), this.shared, this.forDryRuns);
  }

  /** Counts against the whole, but is not cut short by it: for work that must give the answer that a check would. */
  counted(): Budget {
    return new CountedShare(this.engine.newBudget(), this.shared, this.forDryRuns);
  }

  /** Gives `undefined` if the work was too costly. */
  attempt<Result>(work: (budget: Budget) => Result): Result | undefined {
    const budget = this.share();
    const result = work(budget);
    if (!budget.exhausted) return result;
    this.complete = false;
    return undefined;
  }
}
