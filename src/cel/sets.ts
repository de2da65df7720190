import type { Budget } from '../pacing/budget.ts';
import { includes, type Equality } from './comparison.ts';
import { tooCostly } from './failure.ts';
import { overload, type Overload } from './overload.ts';
import type { List } from './values.ts';

const workOfItem = 6;

export function setFunctions(strict = false): Overload[] {
  /** Looks for each item in the list, until an answer is `decisive` or a failure. */
  const search = (budget: Budget, list: List, items: List, decisive: boolean): Equality => {
    for (const item of items) {
      if (!budget.spend(workOfItem)) return tooCostly;
      const answer = includes(budget, item, list, strict);
      if (answer !== !decisive) return answer;
    }
    return !decisive;
  };
  const contains = (budget: Budget, list: List, items: List): Equality => search(budget, list, items, false);
  return [
    overload('sets.contains(list, list): bool', contains),
    overload('sets.intersects(list, list): bool', (budget, one: List, other: List) => search(budget, one, other, true)),
    overload('sets.equivalent(list, list): bool', (budget, one: List, other: List) => {
      const answer = contains(budget, one, other);
      return answer === true ? contains(budget, other, one) : answer;
    }),
  ];
}
