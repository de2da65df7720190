import type { PolicyEntry } from '../engine/entry.ts';
import { Budget } from '../pacing/budget.ts';
import type { Automaton } from '../patterns/automaton.ts';
import type { PatternList } from '../patterns/list.ts';
import { atomsOf } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import { targetType } from '../policy/targets.ts';
import { languagesFor } from './languages.ts';
import type { Way } from './ways/way.ts';

const millisecondsOfWork = 1000;
const mostPatterns = 64;

/** What each text that the list matches starts with. A path may lack its pattern's final slash. */
export function prefixesOf({ literals, wildcards }: PatternList): string[] {
  return [
    ...literals,
    ...wildcards.map(({ outline: [first] }) => (typeof first === 'string' ? first.replace(/\/$/, '') : '')),
  ];
}

/** A quick test by the start of resources and actions, which spares the solver most pairs of an allow and a deny. */
class Reach {
  private readonly starts: Record<'resource' | 'action', Automaton[] | undefined>;
  private readonly budget = new Budget(millisecondsOfWork);

  constructor(deny: PolicyEntry, way: Way) {
    this.starts = { resource: this.startsOf(deny, way, 'resource'), action: this.startsOf(deny, way, 'action') };
  }

  mayMeet(allow: PolicyEntry): boolean {
    return (['resource', 'action'] as const).every((part) => {
      const starts = this.starts[part];
      return (
        !starts || prefixesOf(allow[`${part}s`]).some((prefix) => starts.some((start) => this.survives(start, prefix)))
      );
    });
  }

  /** The automata that read the value as it was sent, for each spelling. `undefined` where one reads something else. */
  private startsOf(deny: PolicyEntry, way: Way, part: 'resource' | 'action'): Automaton[] | undefined {
    const languages = languagesFor(deny[`${part}s`]);
    if (languages.length > mostPatterns) return undefined;
    const sent = way.asSent.placeOf(operand(part)).name;
    const tests = way
      .readingsFor(deny.flavor)
      .flatMap((reading) =>
        languages.map((language) => reading.placeOf(operand(part)).test({ kind: 'text', language })),
      );
    const starts = tests
      .flatMap(atomsOf)
      .map(
        (one) =>
          one.kind === 'test' &&
          one.variable.name === sent &&
          one.test.kind === 'text' &&
          one.test.language.automaton(this.budget),
      );
    return this.budget.exhausted || starts.includes(false) ? undefined : starts.filter((start) => start !== false);
  }

  private survives(start: Automaton, prefix: string): boolean {
    let state = start;
    // Half of a surrogate pair may be followed by the other half.
    for (const character of prefix.replace(/\p{Cs}.*/su, '')) {
      state = state.next(character.codePointAt(0) ?? 0, this.budget);
      if (state.isDead) return false;
    }
    return true;
  }
}

const reaches = new WeakMap<Way, WeakMap<PolicyEntry, Reach>>();

/** An allow with targets needs a value that can be read, and that is then not among the deny's. */
function targetsMayMeet(deny: PolicyEntry, allow: PolicyEntry): boolean {
  return allow.conditions.every(({ condition: { type, key }, prefixes = [] }) => {
    const other = deny.conditions.find(({ condition }) => condition.type === type && condition.key === key)?.prefixes;
    return type !== targetType || key === 'hosts' || !other || prefixes.some((item) => other.includes(item));
  });
}

/** `false` proves that no check of the way has both policies apply. */
export function mayMeet(deny: PolicyEntry, allow: PolicyEntry, way: Way): boolean {
  if (!targetsMayMeet(deny, allow)) return false;
  const known = reaches.get(way) ?? new WeakMap<PolicyEntry, Reach>();
  const reach = known.get(deny) ?? new Reach(deny, way);
  reaches.set(way, known.set(deny, reach));
  return reach.mayMeet(allow);
}
