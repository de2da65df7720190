import type { Steps } from '../../pacing/steps.ts';
import type { Condition, PatternField } from '../../policy/model.ts';
import type { PatternList } from '../../policy/patterns/list.ts';
import type { Wildcard } from '../../policy/patterns/terms.ts';
import type { PolicyEntry } from '../entry.ts';
import { hashOf, markOf } from './hashed-text.ts';
import { piecesOf, type Anchor, type Piece } from './pieces.ts';

export type Matcher = PatternList | Wildcard | string;

/** What a branch looks into: a list of patterns, or the conditions of one type on one key. */
export type Field = PatternField | ConditionField;
export type ConditionField = Pick<Condition, 'type' | 'key'>;

/** A piece as the tree files it, linked to the pattern's pieces that are still unused. */
export class Clue {
  readonly anchor: Anchor;
  readonly length: number;
  readonly hash: number;
  readonly firstMark: number;
  readonly lastMark: number;
  readonly next: Clue | undefined;

  constructor({ anchor, text }: Piece, next: Clue | undefined) {
    this.anchor = anchor;
    this.length = anchor === 'whole' ? 0 : text.length;
    this.hash = hashOf(text);
    this.firstMark = markOf(text.charCodeAt(0));
    this.lastMark = markOf(text.charCodeAt(text.length - 1));
    this.next = next;
  }
}

/** A field that no branch has looked into yet. */
const unopened = null;

/** Each policy may have a key of its own, and a branch for every one would make the tree a list. */
const mostConditionBranches = 16;
const none: readonly never[] = [];

/**
 * One place of a policy in the tree. A field starts as the policy's whole list. Below the first branch on that field
 * there is a posting for each of its patterns, so a check that arrives has only that pattern left to try.
 */
export class Posting {
  lastSearch = 0;
  /** The next posting of the same leaf. */
  next: Posting | undefined;
  subjects: Matcher;
  resources: Matcher;
  actions: Matcher;
  // The entry's, repeated here so that a check need not fetch that from memory too.
  readonly flavor: PolicyEntry['flavor'];
  readonly conditions: PolicyEntry['conditions'];
  readonly policy: PolicyEntry['object'];
  readonly entry: PolicyEntry;
  private subjectsClue: Clue | undefined | typeof unopened;
  private resourcesClue: Clue | undefined | typeof unopened;
  private actionsClue: Clue | undefined | typeof unopened;
  /** What the branches above have looked into, of conditions. */
  private conditionsPassed: readonly ConditionField[];
  /** How many postings the branches above have made of the policy, at most. */
  private copies: number;

  constructor(entry: PolicyEntry, from?: Posting) {
    this.entry = entry;
    this.flavor = entry.flavor;
    this.conditions = entry.conditions;
    this.policy = entry.object;
    this.subjects = from?.subjects ?? simplest(entry.subjects);
    this.resources = from?.resources ?? simplest(entry.resources);
    this.actions = from?.actions ?? simplest(entry.actions);
    this.subjectsClue = from ? from.subjectsClue : unopened;
    this.resourcesClue = from ? from.resourcesClue : unopened;
    this.actionsClue = from ? from.actionsClue : unopened;
    this.conditionsPassed = from?.conditionsPassed ?? none;
    this.copies = from?.copies ?? 1;
  }

  /** A condition of its own that a branch could still sort it by. */
  get unusedCondition(): ConditionField | undefined {
    const passed = this.conditionsPassed;
    if (passed.length >= mostConditionBranches) return undefined;
    return this.conditions.find(
      ({ condition, prefix }) => prefix !== undefined && !passed.some((field) => isIn(field, condition)),
    )?.condition;
  }

  /** Where a branch on `field` sends this posting. Without a clue, that is the branch's `rest`. */
  *routes(field: Field): Steps<Route[]> {
    if (typeof field !== 'string') return [this.routeByCondition(field)];
    const next = this[clueFields[field]];
    if (next !== unopened) return [{ clue: next, posting: this.narrowed(field, this[field], next?.next, 1) }];
    const list = this.entry[field];
    const ways: { pattern: Matcher; clue: Clue | undefined }[] = [];
    for (const pattern of mayMultiply(this.copies, list.size) ? [...list.literals, ...list.wildcards] : []) {
      for (const pieces of piecesOf(pattern)) ways.push({ pattern, clue: chain(pieces) });
      yield;
    }
    if (!mayMultiply(this.copies, ways.length) || ways.every(({ clue }) => !clue)) {
      return [{ clue: undefined, posting: new Posting(this.entry, this) }];
    }
    return ways.map(({ pattern, clue }) => ({ clue, posting: this.narrowed(field, pattern, clue?.next, ways.length) }));
  }

  private routeByCondition(field: ConditionField): Route {
    const text = this.conditions.find(({ condition }) => isIn(field, condition))?.prefix;
    const posting = new Posting(this.entry, this);
    posting.conditionsPassed = this.conditionsPassed.concat(field);
    return { clue: text === undefined ? undefined : new Clue({ anchor: 'start', text }, undefined), posting };
  }

  private narrowed(field: PatternField, pattern: Matcher, clue: Clue | undefined, siblings: number): Posting {
    const posting = new Posting(this.entry, this);
    posting[field] = pattern;
    posting[clueFields[field]] = clue;
    posting.copies *= siblings;
    return posting;
  }
}

function isIn({ type, key }: ConditionField, condition: Condition): boolean {
  return condition.type === type && condition.key === key;
}

/** Among many policies a check mostly waits for memory, so each object that it need not touch counts. */
function simplest(list: PatternList): Matcher {
  return list.size === 1 ? (list.literals[0] ?? list.wildcards[0] ?? list) : list;
}

export interface Route {
  readonly clue: Clue | undefined;
  readonly posting: Posting;
}

const clueFields = { subjects: 'subjectsClue', resources: 'resourcesClue', actions: 'actionsClue' } as const;

function chain(pieces: readonly Piece[]): Clue | undefined {
  return pieces.reduceRight<Clue | undefined>((next, piece) => new Clue(piece, next), undefined);
}

/** Keeps the postings of a policy in proportion to its size: 1,000 subjects by 1,000 resources must not make a million. */
function mayMultiply(copies: number, ways: number): boolean {
  return Math.min(copies, ways) <= 4 || copies * ways <= 256;
}
