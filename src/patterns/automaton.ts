import { LRUCache } from 'lru-cache';
import type { Budget } from '../pacing/budget.ts';
import { codeOf, contains, foldCase, kelvinSign, longS, type CharacterSet, type Term, type Terms } from './terms.ts';

/** A state of a deterministic automaton over code points, which stands for the automaton that starts there. */
export interface Automaton {
  readonly id: number;
  readonly accepts: boolean;
  /** It accepts nothing from here on. */
  readonly isDead: boolean;
  /** Between two neighbouring cuts, all code points lead to the same state. */
  readonly cuts: readonly number[];
  /** States are made as they are reached. */
  next(code: number, budget: Budget): Automaton;
}

/** Rewrites text one character at a time. It must treat all characters but `specials` alike, and copy or drop them. */
export interface Transducer {
  readonly specials: string;
  /** The first state is the empty string. */
  step(state: string, character: string): readonly [state: string, output: string];
  /** The rest of the output, or `undefined` where the text has none at all. */
  end(state: string): string | undefined;
}

interface Rules<Inner> {
  keyOf(inner: Inner): string;
  describe(inner: Inner, budget: Budget): Pick<Automaton, 'accepts' | 'isDead' | 'cuts'>;
  step(inner: Inner, code: number, budget: Budget): Inner;
}

const workOfState = 800;
const workOfNode = 25;

function startOf<Inner>(first: Inner, rules: Rules<Inner>, firstBudget: Budget): Automaton {
  const states = new Map<string, Automaton>();
  const stateFor = (inner: Inner, budget: Budget): Automaton => {
    const key = rules.keyOf(inner);
    const known = states.get(key);
    if (known) return known;
    budget.spend(workOfState);
    const { accepts, isDead, cuts } = rules.describe(inner, budget);
    const moves: Automaton[] = [];
    const next: Automaton['next'] = (code, later) =>
      (moves[cuts.findLastIndex((cut) => cut <= code) + 1] ??= stateFor(rules.step(inner, code, later), later));
    const state = { id: states.size, accepts, isDead, cuts, next };
    states.set(key, state);
    return state;
  };
  return stateFor(first, firstBudget);
}

/** A node of Thompson's construction: it reads a character of its `set`, or else nothing, perhaps only at an edge. */
interface Node {
  readonly set?: CharacterSet;
  readonly edge?: 'start' | 'end';
  readonly to: number[];
}

/** Accepts the values that the terms match whole. */
export function automatonOf(terms: Terms, budget: Budget): Automaton {
  const nodes: Node[] = [{ to: [] }];
  const add = (node: Node): number => (budget.spend(workOfNode) ? nodes.push(node) - 1 : 0);
  const sequence = (some: Terms, after: number): number => some.reduceRight((next, term) => build(term, next), after);
  const characters = (text: string, after: number, setOf: (code: number) => number[]): number =>
    Array.from(text).reduceRight((next, one) => {
      const ranges = setOf(codeOf(one)).flatMap((code) => [code, code]);
      return add({ set: { ranges, negated: false }, to: [next] });
    }, after);
  const repeated = (once: (next: number) => number, min: number, max: number, after: number): number => {
    let first = max === Infinity ? add({ to: [after] }) : after;
    if (max === Infinity) nodes[first]?.to.push(once(first));
    else for (let count = min; count < max && !budget.exhausted; count++) first = add({ to: [after, once(first)] });
    for (let count = 0; count < min && !budget.exhausted; count++) first = once(first);
    return first;
  };
  const build = (term: Term, after: number): number => {
    if (typeof term === 'string') return characters(term, after, (code) => [code]);
    if (term.kind === 'caseless') return characters(term.text, after, casesOf);
    if (term.kind === 'choice') return add({ to: term.options.map((option) => sequence(option, after)) });
    if (term.kind === 'run') return repeated((next) => add({ set: term.set, to: [next] }), term.min, term.max, after);
    if (term.kind === 'loop') return repeated((next) => sequence(term.terms, next), term.min, term.max, after);
    return add({ edge: term.kind, to: [after] });
  };
  const first = sequence(terms, 0);

  /** The nodes that can be reached without reading, given the edges of the value that are here. */
  const closure = (from: readonly number[], edges: readonly string[]): number[] => {
    const reached = new Set(from);
    for (const at of reached) {
      const { set, edge, to = [] } = nodes[at] ?? {};
      if (!set && (!edge || edges.includes(edge))) for (const next of to) reached.add(next);
    }
    return sorted(reached);
  };
  return startOf<{ at: number[]; edges: string[] }>(
    { at: closure([first], ['start']), edges: ['start'] },
    {
      keyOf: ({ at, edges }) => [...edges, ...at].join(),
      describe: ({ at, edges }) => ({
        accepts: closure(at, [...edges, 'end'])[0] === 0,
        isDead: at.length === 0,
        cuts: sorted(at.flatMap((index) => nodes[index]?.set?.ranges.map((code, place) => code + (place % 2)) ?? [])),
      }),
      step({ at }, code, later) {
        later.spend(workOfNode * (2 + at.length));
        const moved = at.flatMap((index) => {
          const node = nodes[index];
          return node?.set && contains(node.set, code) ? node.to : [];
        });
        return { at: closure(moved, []), edges: [] };
      },
    },
    budget,
  );
}

function sorted(numbers: Iterable<number>): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}

function casesOf(lower: number): number[] {
  return [lower, lower - 0x20, kelvinSign, longS].filter((code) => code >= 0 && foldCase(code) === lower);
}

/** No transducer has it among its `specials`. */
const plainCharacter = '\ue000';

/** Accepts the texts that the transducer turns into one that the automaton accepts. */
export function before(transducer: Transducer, automaton: Automaton, budget: Budget): Automaton {
  const read = (from: Automaton, text: string, later: Budget): Automaton =>
    Array.from(text).reduce((state, one) => state.next(codeOf(one), later), from);
  const ownCuts = Array.from(transducer.specials, codeOf).flatMap((code) => [code, code + 1]);
  const rules: Rules<readonly [string, Automaton]> = {
    keyOf: ([own, inner]) => `${inner.id} ${own}`,
    describe([own, inner], later) {
      const rest = transducer.end(own);
      // What the transducer has held back reaches the automaton before the next character does.
      const held = transducer.step(own, plainCharacter)[1].replace(plainCharacter, '');
      const cuts = sorted([...ownCuts, ...read(inner, held, later).cuts]);
      return { accepts: rest !== undefined && read(inner, rest, later).accepts, isDead: inner.isDead, cuts };
    },
    step([own, inner], code, later) {
      const [next, output] = transducer.step(own, String.fromCodePoint(code));
      return [next, read(inner, output, later)];
    },
  };
  return startOf(['', automaton], rules, budget);
}

/** Where any of several characters will do, an example takes the first of these, or else another visible one. */
const preferred = Array.from('abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_./:!\u00a1', codeOf);
const alphabets = new LRUCache<string, number[]>({ max: 2000 });

/** One character for each stretch between the cuts, the most readable first. */
function alphabetOf(states: readonly Automaton[]): number[] {
  const cuts = sorted([0, ...states.flatMap((state) => state.cuts)]).filter((code) => code <= 0x10ffff);
  const rank = (code: number): number =>
    preferred.indexOf(code) + 1 || code + (/\p{C}|\s/u.test(String.fromCodePoint(code)) ? 0x200000 : preferred.length);
  const key = cuts.join();
  const alphabet =
    alphabets.get(key) ??
    cuts
      .map((low, at) => preferred.find((code) => code >= low && code < (cuts[at + 1] ?? Infinity)) ?? low)
      .sort((a, b) => rank(a) - rank(b));
  alphabets.set(key, alphabet);
  return alphabet;
}

/** A shortest text that all of `wanted` accept and none of `unwanted`. Without one, ask the budget whether none exists. */
export function shortestText(
  wanted: readonly Automaton[],
  unwanted: readonly Automaton[],
  budget: Budget,
): string | undefined {
  const queue = [{ text: '', states: [...wanted, ...unwanted] }];
  const seen = new Set<string>();
  for (const { text, states } of queue) {
    if (states.every(({ accepts }, at) => accepts === at < wanted.length)) return text;
    const alphabet = alphabetOf(states);
    if (!budget.spend(workOfState / 4 + alphabet.length * (20 + 10 * states.length))) return undefined;
    for (const code of alphabet) {
      if (states.some((state, at) => at < wanted.length && state.next(code, budget).isDead)) continue;
      const moved = states.map((state) => state.next(code, budget));
      const key = moved.map(({ id }) => id).join();
      if (!seen.has(key)) queue.push({ text: text + String.fromCodePoint(code), states: moved });
      seen.add(key);
    }
  }
  return undefined;
}
