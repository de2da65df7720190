import type { PolicyEntry } from '../engine/entry.ts';
import { Budget } from '../pacing/budget.ts';
import type { Automaton } from '../patterns/automaton.ts';
import type { PatternList } from '../patterns/list.ts';
import { atomsOf } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import { languagesFor } from './languages.ts';
import type { Way } from './ways/way.ts';

const millisecondsOfWork = 3000;
const mostPatterns = 64;

/** What each text that the list matches starts with. A path may lack its pattern's final slash. */
function prefixesOf({ literals, wildcards }: PatternList): string[] {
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

  /** `false` proves that no check of the way has both. */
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
      .map((test) => test.kind === 'text' && test.variable.name === sent && test.language.automaton(this.budget));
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

export function mayMeet(deny: PolicyEntry, allow: PolicyEntry, way: Way): boolean {
  const known = reaches.get(way) ?? new WeakMap<PolicyEntry, Reach>();
  const reach = known.get(deny) ?? new Reach(deny, way);
  reaches.set(way, known.set(deny, reach));
  return reach.mayMeet(allow);
}
