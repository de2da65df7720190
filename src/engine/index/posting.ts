import { LRUCache } from 'lru-cache';
import type { Steps } from '../../pacing/steps.ts';
import { patternFields, type Condition, type PatternField } from '../../policy/model.ts';
import type { Matcher, PatternList } from '../../patterns/list.ts';
import type { Candidate, PolicyEntry } from '../entry.ts';
import { hashOf, markOf } from './hashed-text.ts';
import { piecesOf, type Anchor, type Piece } from './pieces.ts';

/** What a branch looks into: a list of patterns, or the conditions of one type on one key. */
export type Field = PatternField | ConditionField;
export type ConditionField = Pick<Condition, 'type' | 'key'>;

/** A piece as the tree files it, linked to the pattern's pieces that are still unused. */
export class PieceKey {
  readonly anchor: Anchor;
  readonly length: number;
  readonly hash: number;
  readonly firstMark: number;
  readonly lastMark: number;
  readonly next: PieceKey | undefined;

  constructor({ anchor, text }: Piece, next: PieceKey | undefined) {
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
const mostVariants = 64;
const none: readonly never[] = [];

/** Policies share their short lists, so most lists have been taken apart a moment ago. */
const recentWays = new LRUCache<PatternList, Ways>({ max: 256 });
const mostPatternsCached = 4;

/**
 * One place of a policy in the tree. A field starts as the policy's whole list. Below the first branch on that field
 * there is a posting for each of its patterns, so a check that arrives has only that pattern left to try.
 */
export class Posting implements Candidate {
  lastSearch = 0;
  /** The next member of the same leaf. */
  next: Posting | PolicyEntry | undefined;
  subjects: Matcher;
  resources: Matcher;
  actions: Matcher;
  // The entry's, repeated here so that a check need not fetch that from memory too.
  readonly flavor: PolicyEntry['flavor'];
  readonly effect: PolicyEntry['effect'];
  readonly isPublic: boolean;
  readonly conditions: PolicyEntry['conditions'];
  readonly extras: PolicyEntry['extras'];
  readonly object: PolicyEntry['object'];
  readonly entry: PolicyEntry;
  private subjectsKey: PieceKey | undefined | typeof unopened;
  private resourcesKey: PieceKey | undefined | typeof unopened;
  private actionsKey: PieceKey | undefined | typeof unopened;
  /** What the branches above have looked into, of conditions. */
  private conditionsPassed: readonly ConditionField[];
  /** How many more keys the branches below may make for it, which keeps a policy's memory in proportion to its text. */
  private keysLeft: number;

  constructor(entry: PolicyEntry, from?: Posting) {
    this.entry = entry;
    this.flavor = entry.flavor;
    this.effect = entry.effect;
    this.isPublic = entry.isPublic;
    this.conditions = entry.conditions;
    this.extras = entry.extras;
    this.object = entry.object;
    this.subjects = from?.subjects ?? simplest(entry.subjects);
    this.resources = from?.resources ?? simplest(entry.resources);
    this.actions = from?.actions ?? simplest(entry.actions);
    this.subjectsKey = from ? from.subjectsKey : unopened;
    this.resourcesKey = from ? from.resourcesKey : unopened;
    this.actionsKey = from ? from.actionsKey : unopened;
    this.conditionsPassed = from?.conditionsPassed ?? none;
    this.keysLeft = from?.keysLeft ?? keysAllowedFor(entry);
  }

  /** A condition of its own that a branch could still sort it by. */
  get unusedCondition(): ConditionField | undefined {
    const passed = this.conditionsPassed;
    if (passed.length >= mostConditionBranches) return undefined;
    return this.conditions.find(
      ({ condition, prefixes }) =>
        prefixes !== undefined && prefixes.length <= this.keysLeft && !passed.some((field) => isIn(field, condition)),
    )?.condition;
  }

  /** Where a branch on `field` sends this posting. Without a key, that is the branch's `rest`. */
  *routes(field: Field): Steps<ChildPosting[]> {
    if (typeof field !== 'string') return this.routesByCondition(field);
    const quick = this.quickRoutes(field);
    if (quick) return quick;
    const list = this.entry[field];
    const ways = yield* waysOf(list, mostVariants, this.keysLeft);
    if (ways && list.size <= mostPatternsCached) recentWays.set(list, ways);
    return this.routesBy(field, ways ?? (yield* waysOf(list, 1, this.keysLeft)));
  }

  /** The same routes, where they take no long work. */
  quickRoutes(field: Field): ChildPosting[] | undefined {
    if (typeof field !== 'string') return this.routesByCondition(field);
    const next = this[keyFields[field]];
    if (next !== unopened)
      return [{ key: next, posting: this.narrowed(field, this[field], next?.next, this.keysLeft) }];
    const ways = recentWays.get(this.entry[field]);
    return ways && ways.keys <= this.keysLeft ? this.routesBy(field, ways) : undefined;
  }

  private routesBy(field: PatternField, found: Ways | undefined): ChildPosting[] {
    if (!found || found.ways.every(({ key }) => !key))
      return [{ key: undefined, posting: new Posting(this.entry, this) }];
    const share = Math.floor((this.keysLeft - found.keys) / found.ways.length);
    return found.ways.map(({ pattern, key }) => ({ key, posting: this.narrowed(field, pattern, key?.next, share) }));
  }

  private routesByCondition(field: ConditionField): ChildPosting[] {
    const prefixes = this.conditions.find(({ condition }) => isIn(field, condition))?.prefixes;
    const passed = this.conditionsPassed.concat(field);
    const child = (key: PieceKey | undefined, keysLeft: number): ChildPosting => {
      const posting = new Posting(this.entry, this);
      posting.conditionsPassed = passed;
      posting.keysLeft = keysLeft;
      return { key, posting };
    };
    if (!prefixes || prefixes.length > this.keysLeft) return [child(undefined, this.keysLeft)];
    const share = Math.floor(this.keysLeft / prefixes.length) - 1;
    return prefixes.map((text) => child(new PieceKey({ anchor: 'start', text }, undefined), share));
  }

  private narrowed(field: PatternField, pattern: Matcher, key: PieceKey | undefined, keysLeft: number): Posting {
    const posting = new Posting(this.entry, this);
    posting[field] = pattern;
    posting[keyFields[field]] = key;
    posting.keysLeft = keysLeft;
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

export interface ChildPosting {
  readonly key: PieceKey | undefined;
  readonly posting: Posting;
}

const keyFields = { subjects: 'subjectsKey', resources: 'resourcesKey', actions: 'actionsKey' } as const;

function chain(pieces: readonly Piece[]): PieceKey | undefined {
  return pieces.reduceRight<PieceKey | undefined>((next, piece) => new PieceKey(piece, next), undefined);
}

/** Enough for any short policy, and for lists of ordinary names to be multiplied by a few actions and resources. */
function keysAllowedFor({ object: { spec }, conditions }: PolicyEntry): number {
  let characters = 0;
  for (const field of patternFields) for (const pattern of spec[field]) characters += pattern.length + 4;
  return conditions.reduce((sum, { prefixes }) => sum + 16 * (prefixes?.length ?? 1), 64 + (characters >> 1));
}

interface Ways {
  readonly ways: readonly { pattern: Matcher; key: PieceKey | undefined }[];
  /** How many they take in all. */
  readonly keys: number;
}

/** Each way in which a pattern of the list can match, with its keys. Gives nothing if there are too many keys. */
function* waysOf(list: PatternList, variants: number, keysAllowed: number): Steps<Ways | undefined> {
  if (list.size > keysAllowed) return undefined;
  const ways: Ways['ways'][number][] = [];
  let keysLeft = keysAllowed;
  for (const pattern of [...list.literals, ...list.wildcards]) {
    for (const pieces of piecesOf(pattern, variants)) {
      keysLeft -= Math.max(1, pieces.length);
      if (keysLeft < 0) return undefined;
      ways.push({ pattern, key: chain(pieces) });
    }
    yield;
  }
  return { ways, keys: keysAllowed - keysLeft };
}
