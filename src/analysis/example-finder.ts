import { Budget } from '../pacing/budget.ts';
import { and, not } from '../policy/formula/formula.ts';
import { Attempt, type Query } from './attempt.ts';
import { asPrinted, run } from './confirm.ts';
import type { Example } from './example.ts';
import type { Goal, Piece } from './goal.ts';
import { guessesFor, pinned } from './guesses.ts';
import { hasNoGroups, isLikelyCaller } from './likely.ts';
import type { PolicySet } from './policy-set.ts';
import type { Way } from './ways/way.ts';

export interface Judge {
  /** Whose mapping and roles examples are made for. */
  readonly set: PolicySet;
  readonly now: number;
  /** Runs the example through the real pipeline. */
  confirms(example: Example): Promise<boolean>;
  /** What would make an example more telling, best first. */
  readonly wishes?: (way: Way) => Goal[];
}

interface Candidate {
  readonly attempt: Attempt;
  readonly example: Example;
}

const mostGuesses = 400;
const millisecondsForPiece = 20;

/** Turns a query that the solver could not rule out into an example that the real pipeline confirms. */
export class ExampleFinder {
  private readonly query: Query;
  private readonly first: Attempt;
  private readonly judge: Judge;
  private readonly ordinary: Way;
  private guessesLeft = 0;

  constructor(query: Query, first: Attempt, judge: Judge) {
    this.query = query;
    this.first = first;
    this.judge = judge;
    this.ordinary = first.way.ordinary ?? first.way;
  }

  likely(): Promise<Example | undefined> {
    const { ordinary: way, judge } = this;
    const wishes = [...(judge.wishes?.(way) ?? []), true];
    const goals = wishes.flatMap((wish) => [and(wish, hasNoGroups(way)), wish]);
    return this.firstConfirmed(goals.map((goal) => [way, and(isLikelyCaller(way, judge.set), goal)]));
  }

  any(): Promise<Example | undefined> {
    const { ordinary, first } = this;
    return this.firstConfirmed([
      [ordinary, hasNoGroups(ordinary)],
      [ordinary, true],
      [first.way, true],
    ]);
  }

  /** For a query with opaque pieces. */
  async guessed(): Promise<Example | undefined> {
    for (const way of new Set([this.ordinary, this.first.way])) {
      this.guessesLeft = mostGuesses;
      const example = (await this.settle(way, isLikelyCaller(way, this.judge.set))) ?? (await this.settle(way, true));
      if (example) return example;
    }
    return undefined;
  }

  private async firstConfirmed(tries: readonly (readonly [Way, Goal])[]): Promise<Example | undefined> {
    for (const [way, further] of tries) {
      const example = this.candidate(way, further)?.example;
      if (example && (await this.judge.confirms(example))) return example;
    }
    return undefined;
  }

  private candidate(way: Way, further: Goal): Candidate | undefined {
    const chosen = new Attempt(this.query, way, further, true);
    this.guessesLeft = chosen.result === 'too hard' ? 0 : this.guessesLeft - 1;
    const inverse = chosen.result === 'found' && (way.inverse?.(chosen.model) ?? true);
    if (inverse === false) return undefined;
    const attempt = inverse === true ? chosen : new Attempt(this.query, way, and(further, inverse), true);
    const example = attempt.result === 'found' ? asPrinted(way.exampleOf(attempt.model)) : undefined;
    return example && { attempt, example };
  }

  /** Takes one piece after another, and seeks values that give it the result which the solver asked of it. */
  private async settle(way: Way, further: Goal): Promise<Example | undefined> {
    const found = this.guessesLeft > 0 ? this.candidate(way, further) : undefined;
    if (!found || (await this.judge.confirms(found.example))) return found?.example;
    const [piece, asked] = [...(await this.wrongPieces(found))][0] ?? [];
    if (!piece || asked === undefined) return undefined;
    for (const guess of guessesFor(piece, found.attempt)) {
      const tried = guess !== false && this.guessesLeft > 0 && this.candidate(way, and(further, asked, guess));
      const example = tried && (await this.goOnFrom(tried, piece, and(further, asked)));
      if (example) return example;
    }
    return this.settle(way, and(further, not(asked)));
  }

  private async goOnFrom(tried: Candidate, piece: Piece, further: Goal): Promise<Example | undefined> {
    if (await this.judge.confirms(tried.example)) return tried.example;
    if ((await this.wrongPieces(tried)).has(piece)) return undefined;
    return this.settle(tried.attempt.way, and(further, pinned(piece, tried.attempt)));
  }

  /** The pieces whose real result is not the one that the solver took, each with a goal that asks for the latter. */
  private async wrongPieces({ attempt, example }: Candidate): Promise<Map<Piece, Goal>> {
    const { set, now } = this.judge;
    const { check } = await run(set, example, now);
    const wrong = new Map<Piece, Goal>();
    if (!check) return wrong;
    const roles = [...(check.groups ?? []), ...set.assembly.engine.membershipOf(check).roles.map(({ id }) => id)];
    for (const [piece, taken] of attempt.solver.takenPieces()) {
      const truth = piece.evaluate?.(check, roles, new Budget(millisecondsForPiece));
      const isRight = taken.every(({ literal: { asks }, isTrue }) =>
        asks === 'is judged' ? isTrue === (truth !== 'unknown') : isTrue === truth || truth === 'unknown',
      );
      if (!isRight) wrong.set(piece, and(...taken.map(({ literal, isTrue }) => (isTrue ? literal : not(literal)))));
    }
    return wrong;
  }
}
