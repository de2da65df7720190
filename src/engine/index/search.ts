import type { Budget } from '../../policy/budget.ts';
import { markOf, type HashedText } from './hashed-text.ts';
import type { Posting } from './posting.ts';
import { Branch, type Node, type Table } from './tree.ts';

export interface Search {
  /** Differs from that of every earlier search, so that a node reached in two ways is visited once. */
  readonly serial: number;
  readonly budget: Budget;
  readonly resource: HashedText;
  readonly action: HashedText;
  /** The subject, and the ids of its roles. */
  readonly names: readonly HashedText[];
  /** Tries one candidate. Returns true to end the search. */
  visit(posting: Posting): boolean;
}

const workOfLookUp = 4;

/** Visits every posting whose pieces the check contains. Returns true if the search was ended, or ran out of budget. */
export function searchTree(node: Node, search: Search): boolean {
  if (node === undefined || node.lastSearch === search.serial) return false;
  node.lastSearch = search.serial;
  if (node instanceof Branch) return searchBranch(node, search) || searchTree(node.rest, search);
  for (let posting: Posting | undefined = node; posting; posting = posting.next) {
    if (search.visit(posting)) return true;
  }
  return false;
}

function searchBranch({ field, tables }: Branch, search: Search): boolean {
  for (const table of tables) {
    if (field !== 'subjects') {
      if (searchTable(table, field === 'resources' ? search.resource : search.action, search)) return true;
    } else {
      for (const name of search.names) if (searchTable(table, name, search)) return true;
    }
  }
  return false;
}

function searchTable(table: Table, text: HashedText, search: Search): boolean {
  const { anchor, length, children } = table;
  if (!search.budget.spend(anchor === 'inside' ? workOfLookUp * text.length : workOfLookUp)) return true;
  if (anchor === 'whole') return searchTree(children.get(text.hash), search);
  const lastStart = text.length - length;
  if (lastStart < 0) return false;
  const until = anchor === 'start' ? 0 : lastStart;
  for (let at = anchor === 'end' ? lastStart : 0; at <= until; at++) {
    if (!(table.firstMarks & markOf(text.codeAt(at))) || !(table.lastMarks & markOf(text.codeAt(at + length - 1))))
      continue;
    if (searchTree(children.get(text.hashAt(at, length)), search)) return true;
  }
  return false;
}
