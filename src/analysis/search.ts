import { quote } from '../input/problem.ts';
import { Budget } from '../pacing/budget.ts';
import { languageOfTexts, type Language } from '../patterns/language.ts';
import { anything } from '../patterns/terms.ts';
import { and, not, or } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import { Attempt, type Query } from './attempt.ts';
import { asPrinted, run } from './confirm.ts';
import type { Example } from './example.ts';
import type { Goal, Piece } from './goal.ts';
import { guessesFor, pinned } from './guesses.ts';
import { ofTerms } from './languages.ts';
import type { PolicySet } from './policy-set.ts';
import type { Way } from './ways/way.ts';

/** The three answers to "is there such a check?". */
export type Answer =
  | { readonly kind: 'none' }
  | { readonly kind: 'example'; readonly example: Example }
  | { readonly kind: 'undecided'; readonly why: string };

/** A query on a way in, where the solver could not rule it out. */
export interface Lead {
  readonly query: Query;
  readonly first: Attempt;
}

export interface Judge {
  /** Whose mapping and roles examples are made for. */
  readonly set: PolicySet;
  readonly now: number;
  /** Runs the example through the real pipeline. */
  confirms(example: Example): Promise<boolean>;
  /** What would make an example more telling. */
  readonly wish?: ((way: Way) => Goal) | undefined;
}

const mostGuesses = 400;
const mostLeadsGuessedAt = 6;
const anyName = ofTerms(anything);

export function* leadsOf(queries: Iterable<Query>, ways: readonly Way[]): Generator<Lead, void, void> {
  for (const query of queries) {
    for (const way of ways) {
      const first = query.goal(way) === false ? undefined : new Attempt(query, way);
      if (first && first.result !== 'impossible') yield { query, first };
    }
  }
}

/** No leads are a proof that there is no such check. They are taken only as far as it takes to find a likely example. */
export async function answerFrom(leads: Iterable<Lead>, judge: Judge): Promise<Answer> {
  const tried: Lead[] = [];
  const [best, ...others] = likelihoods(judge);
  for (const lead of leads) {
    tried.push(lead);
    const example = await plainExample(lead, best ?? [], judge);
    if (example) return { kind: 'example', example };
  }
  for (const steps of others) {
    for (const lead of tried) {
      const example = await plainExample(lead, steps, judge);
      if (example) return { kind: 'example', example };
    }
  }
  for (const lead of tried.filter(({ first }) => first.result === 'found').slice(0, mostLeadsGuessedAt)) {
    const example = await guessedExample(lead, judge);
    if (example) return { kind: 'example', example };
  }
  return tried.length === 0 ? { kind: 'none' } : { kind: 'undecided', why: whyUndecided(tried) };
}

type Step = (way: Way) => readonly [way: Way, further: Goal];

export function hasNoGroups({ asSent }: Way): Goal {
  return not(asSent.placeOf(operand('groups')).test({ kind: 'item', language: anyName }));
}

/** A subject that is no group and no role, with groups that are written like groups. */
export function isLikelyCaller({ asSent, namespace }: Way, set: PolicySet): Goal {
  const [subject, groups] = [asSent.placeOf(operand('subject')), asSent.placeOf(operand('groups'))];
  const prefixes = groupPrefixesOf(set);
  const isOdd = [prefixes, set.rolesSeenIn(namespace).ids, languageOfTexts([''])].map((language) =>
    subject.test({ kind: 'text', language }),
  );
  return and(not(or(...isOdd)), groups.test({ kind: 'every', language: prefixes }));
}

export function groupPrefixesOf({ settings }: PolicySet): Language {
  const prefixes = settings.mapping.identity.flatMap(({ jwt }) => jwt?.groups.map(({ prefix }) => prefix) ?? []);
  return ofTerms(
    { kind: 'choice', options: ['group:', ...prefixes].filter(Boolean).map((prefix) => [prefix]) },
    anything,
  );
}

/** Examples are sought among likely checks on every way in, before any unlikely one is taken. */
function likelihoods({ set, wish }: Judge): Step[][] {
  const ordinarily =
    (...goals: ((way: Way) => Goal)[]): Step =>
    (general) => {
      const way = general.ordinary ?? general;
      return [way, and(...goals.map((goal) => goal(way)))];
    };
  const isLikely = (way: Way): Goal => isLikelyCaller(way, set);
  const wished = wish ? [ordinarily(isLikely, hasNoGroups, wish), ordinarily(isLikely, wish)] : [];
  return [
    [...wished, ordinarily(isLikely, hasNoGroups), ordinarily(isLikely)],
    [ordinarily(hasNoGroups), ordinarily(), (way) => [way, true]],
  ];
}

async function plainExample(
  { query, first }: Lead,
  steps: readonly Step[],
  judge: Judge,
): Promise<Example | undefined> {
  for (const step of first.result === 'found' ? steps : []) {
    const example = exampleOf(query, ...step(first.way))?.example;
    if (example && (await judge.confirms(example))) return example;
  }
  return undefined;
}

function exampleOf(query: Query, way: Way, further: Goal): { attempt: Attempt; example: Example } | undefined {
  const chosen = new Attempt(query, way, further, true);
  const inverse = chosen.result === 'found' ? (way.inverse?.(chosen.model) ?? true) : false;
  const attempt = typeof inverse === 'boolean' ? chosen : new Attempt(query, way, and(further, inverse), true);
  const example = inverse !== false && attempt.result === 'found' ? asPrinted(way.exampleOf(attempt.model)) : undefined;
  return example && { attempt, example };
}

/** Settles one opaque piece after another, by values that give it the result which the solver asked of it. */
async function guessedExample({ query, first }: Lead, judge: Judge): Promise<Example | undefined> {
  let guesses = 0;
  const settle = async (way: Way, further: Goal): Promise<Example | undefined> => {
    const found = ++guesses > mostGuesses ? undefined : exampleOf(query, way, further);
    if (!found || (await judge.confirms(found.example))) return found?.example;
    const [wrong] = await wrongPieces(found, judge);
    if (!wrong) return undefined;
    for (const guess of guessesFor(wrong.piece, found.attempt)) {
      if (guess === false || ++guesses > mostGuesses) continue;
      const tried = exampleOf(query, way, and(further, wrong.asked, guess));
      if (tried && (await judge.confirms(tried.example))) return tried.example;
      if (!tried || (await wrongPieces(tried, judge)).some(({ piece }) => piece === wrong.piece)) continue;
      const example = await settle(way, and(further, wrong.asked, pinned(wrong.piece, tried.attempt)));
      if (example) return example;
    }
    return settle(way, and(further, not(wrong.asked)));
  };
  for (const way of new Set([first.way.ordinary ?? first.way, first.way])) {
    guesses = 0;
    const example = (await settle(way, isLikelyCaller(way, judge.set))) ?? (await settle(way, true));
    if (example) return example;
  }
  return undefined;
}

/** The pieces whose real result is not the one that the solver took, each with a goal that asks for the latter. */
async function wrongPieces(
  { attempt, example }: { attempt: Attempt; example: Example },
  { set, now }: Judge,
): Promise<{ piece: Piece; asked: Goal }[]> {
  const { check } = await run(set, example, now);
  if (!check) return [];
  const roles = [...(check.groups ?? []), ...set.assembly.engine.membershipOf(check).roles.map(({ id }) => id)];
  return [...attempt.solver.takenPieces()].flatMap(([piece, taken]) => {
    const truth = piece.evaluate?.(check, roles, new Budget(20));
    const real = (key: string): boolean => (key.endsWith('judged') ? truth !== 'unknown' : truth === true);
    const isRight =
      truth !== undefined &&
      taken.every(
        ({ literal, isTrue }) =>
          real(literal.key) === isTrue || (truth === 'unknown' && !literal.key.endsWith('judged')),
      );
    return isRight
      ? []
      : { piece, asked: and(...taken.map(({ literal, isTrue }) => (isTrue ? literal : not(literal)))) };
  });
}

function whyUndecided(leads: readonly Lead[]): string {
  const attempts = leads.map(({ first }) => first);
  const [caveat] = attempts.map(({ way }) => way.caveat);
  if (caveat !== undefined && attempts.every(({ way }) => way.caveat === caveat)) return caveat;
  const texts = new Set(attempts.flatMap(({ solver }) => solver.unmodelled()));
  if (texts.size > 0 && attempts.some(({ result }) => result === 'found')) {
    return `proofs do not cover ${[...texts].slice(0, 3).map(quote).join(' or ')}, and no example was found`;
  }
  if (attempts.some(({ result }) => result === 'too hard'))
    return 'its patterns and conditions are too complex to compare within the work limit';
  return 'it cannot be ruled out, but no request was found that the mapping turns into such a check';
}
