import type { Budget } from '../pacing/budget.ts';
import { contains, foldCase, kelvinSign, longS, type CharacterSet, type Term, type Terms } from './terms.ts';

/** A state of a deterministic automaton over code points. States are made as they are reached. */
export interface State {
  readonly id: number;
  readonly accepts: boolean;
  /** It accepts nothing from here on. */
  readonly isDead: boolean;
  next(code: number, budget: Budget): State;
}

export interface Automaton {
  readonly start: State;
  /** Between two neighbouring cuts, all code points lead to the same states. */
  readonly cuts: readonly number[];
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
  describe(inner: Inner, budget: Budget): Pick<State, 'accepts' | 'isDead'>;
  step(inner: Inner, code: number, budget: Budget): Inner;
}

const workOfState = 100;

function startOf<Inner>(first: Inner, rules: Rules<Inner>, firstBudget: Budget): State {
  const states = new Map<string, State>();
  const stateFor = (inner: Inner, budget: Budget): State => {
    const key = rules.keyOf(inner);
    const known = states.get(key);
    if (known) return known;
    budget.spend(workOfState);
    const moves = new Map<number, State>();
    const next: State['next'] = (code, later) => {
      const state = moves.get(code) ?? stateFor(rules.step(inner, code, later), later);
      moves.set(code, state);
      return state;
    };
    const state = { id: states.size, ...rules.describe(inner, budget), next };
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
  const add = (node: Node): number => (budget.spend(workOfState >> 2) ? nodes.push(node) - 1 : 0);
  const sequence = (some: Terms, after: number): number => some.reduceRight((next, term) => build(term, next), after);
  const characters = (text: string, after: number, setOf: (code: number) => number[]): number =>
    Array.from(text).reduceRight((next, one) => {
      const ranges = setOf(one.codePointAt(0) ?? 0).flatMap((code) => [code, code]);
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
    return [...reached].sort((a, b) => a - b);
  };
  const start = startOf<{ at: number[]; edges: string[] }>(
    { at: closure([first], ['start']), edges: ['start'] },
    {
      keyOf: ({ at, edges }) => [...edges, ...at].join(),
      describe: ({ at, edges }) => ({ accepts: closure(at, [...edges, 'end'])[0] === 0, isDead: at.length === 0 }),
      step({ at }, code, later) {
        later.spend(10 + 10 * at.length);
        const moved = at.flatMap((index) => {
          const node = nodes[index];
          return node?.set && contains(node.set, code) ? node.to : [];
        });
        return { at: closure(moved, []), edges: [] };
      },
    },
    budget,
  );
  const cuts = nodes.flatMap(({ set }) => set?.ranges.map((code, at) => code + (at % 2)) ?? []);
  return { start, cuts: [...new Set(cuts)] };
}

function casesOf(lower: number): number[] {
  return [lower, lower - 0x20, kelvinSign, longS].filter((code) => code >= 0 && foldCase(code) === lower);
}

/** Accepts the texts that the transducer turns into one that the automaton accepts. */
export function before(transducer: Transducer, { start, cuts }: Automaton, budget: Budget): Automaton {
  const read = (from: State, text: string, later: Budget): State =>
    Array.from(text).reduce((state, one) => state.next(one.codePointAt(0) ?? 0, later), from);
  const rules: Rules<readonly [string, State]> = {
    keyOf: ([own, inner]) => `${inner.id} ${own}`,
    describe([own, inner], later) {
      const rest = transducer.end(own);
      return { accepts: rest !== undefined && read(inner, rest, later).accepts, isDead: inner.isDead };
    },
    step([own, inner], code, later) {
      const [next, output] = transducer.step(own, String.fromCodePoint(code));
      return [next, read(inner, output, later)];
    },
  };
  const specials = Array.from(transducer.specials, (one) => one.codePointAt(0) ?? 0);
  return {
    start: startOf(['', start], rules, budget),
    cuts: [...cuts, ...specials.flatMap((code) => [code, code + 1])],
  };
}

const lastCode = 0x10ffff;
/** Where any of several characters will do, an example takes the first of these. */
const preferred = Array.from('abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_./:', (one) =>
  one.charCodeAt(0),
);

/** One character for each stretch between the cuts, the most readable first. */
function alphabetOf(automata: readonly Automaton[]): number[] {
  const cuts = [...new Set([0, 0x21, 0x7f, 0xa1, 0xd800, 0xe000, ...automata.flatMap((one) => one.cuts)])];
  const rank = (code: number): number => {
    const place = preferred.indexOf(code);
    return place >= 0 ? place : code + (/\p{C}|\s/u.test(String.fromCodePoint(code)) ? 2 * lastCode : lastCode);
  };
  return cuts
    .filter((code) => code <= lastCode)
    .sort((a, b) => a - b)
    .map((low, at, all) => preferred.find((code) => code >= low && code < (all[at + 1] ?? Infinity)) ?? low)
    .map((code) => ({ code, rank: rank(code) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ code }) => code);
}

/** A shortest text that all of `wanted` accept and none of `unwanted`. Without one, ask the budget whether none exists. */
export function shortestText(
  wanted: readonly Automaton[],
  unwanted: readonly Automaton[],
  budget: Budget,
): string | undefined {
  const all = [...wanted, ...unwanted];
  const alphabet = alphabetOf(all);
  const queue = [{ text: '', states: all.map(({ start }) => start) }];
  const seen = new Set<string>();
  for (const { text, states } of queue) {
    if (states.every(({ accepts }, at) => accepts === at < wanted.length)) return text;
    if (!budget.spend(alphabet.length * (4 + 2 * all.length))) return undefined;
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
