import type { Steps } from '../../pacing/steps.ts';
import type { PatternField } from '../../policy/model.ts';
import type { PolicyEntry } from '../entry.ts';
import { HashTable } from './hash-table.ts';
import type { Anchor } from './pieces.ts';
import { Posting, type Clue } from './posting.ts';
import { fieldToSplit } from './split.ts';

const mostInLeaf = 4;

/**
 * The index is a decision tree over the literal pieces of patterns. A leaf is a short list of postings. One that grows
 * crowded becomes a branch, which sorts them by their next piece in one field, and so on down. Policies that differ in
 * any piece of any field end up apart, in whatever order they came.
 */
export type Node = Branch | Posting | undefined;

/** The children of a branch whose pieces have one anchor and one length, by their hash. */
export class Table {
  readonly anchor: Anchor;
  readonly length: number;
  readonly children = new HashTable<Branch | Posting>();
  /** The characters that its pieces start and end with. Marks of removed pieces stay, and only cost a look-up. */
  firstMarks = 0;
  lastMarks = 0;

  constructor({ anchor, length }: Clue) {
    this.anchor = anchor;
    this.length = length;
  }
}

export class Branch {
  readonly field: PatternField;
  tables: readonly Table[] = [];
  /** The postings that have no piece left in this field. */
  rest: Node;
  lastSearch = 0;

  constructor(field: PatternField) {
    this.field = field;
  }

  childFor(clue: Clue | undefined): Node {
    return clue ? this.tableFor(clue)?.children.get(clue.hash) : this.rest;
  }

  setChild(clue: Clue | undefined, child: Node): void {
    if (!clue) {
      this.rest = child;
      return;
    }
    const table = this.tableFor(clue) ?? new Table(clue);
    if (table.children.size === 0) this.tables = this.tables.concat(table);
    table.firstMarks |= clue.firstMark;
    table.lastMarks |= clue.lastMark;
    if (child) table.children.set(clue.hash, child);
    else table.children.delete(clue.hash);
    if (table.children.size === 0) this.tables = this.tables.filter((other) => other !== table);
  }

  private tableFor({ anchor, length }: Clue): Table | undefined {
    for (const table of this.tables) if (table.length === length && table.anchor === anchor) return table;
    return undefined;
  }
}

/** Returns what takes the place of `node`. The tree is whole at every pause: a new branch is built off to the side. */
export function* insert(node: Node, posting: Posting): Steps<Node> {
  if (node instanceof Branch) {
    for (const route of yield* posting.routes(node.field)) {
      const child = node.childFor(route.clue);
      node.setChild(route.clue, child ? yield* insert(child, route.posting) : route.posting);
      yield;
    }
    return node;
  }
  posting.next = node;
  const size = countUpTo(posting, mostInLeaf + 2);
  if (size <= mostInLeaf) return posting;
  // A leaf that was crowded already could not be split, so only the newcomer can change that.
  const field = yield* fieldToSplit(size > mostInLeaf + 1 ? [posting] : listOf(posting));
  if (field === undefined) return posting;
  const branch = new Branch(field);
  for (const each of listOf(posting).reverse()) yield* insert(branch, each);
  return branch;
}

/** Follows the same routes as `insert`. Returns what takes the place of `node`. */
export function* remove(node: Node, posting: Posting): Steps<Node> {
  if (!(node instanceof Branch)) return withoutOne(node, posting.entry);
  for (const route of yield* posting.routes(node.field)) {
    node.setChild(route.clue, yield* remove(node.childFor(route.clue), route.posting));
    yield;
  }
  // Its `rest` cannot take its place: the postings there were narrowed by this branch, and are found only through it.
  return node.tables.length > 0 || node.rest ? node : undefined;
}

function withoutOne(leaf: Posting | undefined, entry: PolicyEntry): Posting | undefined {
  if (leaf?.entry === entry) return leaf.next;
  let before = leaf;
  while (before?.next && before.next.entry !== entry) before = before.next;
  if (before) before.next = before.next?.next;
  return leaf;
}

function countUpTo(leaf: Posting, most: number): number {
  let count = 1;
  for (let posting = leaf.next; posting && count < most; posting = posting.next) count++;
  return count;
}

function listOf(leaf: Posting): Posting[] {
  const postings = [leaf];
  for (let posting = leaf.next; posting; posting = posting.next) postings.push(posting);
  return postings;
}
