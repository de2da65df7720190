import type { Budget } from '../../pacing/budget.ts';
import type { Context } from '../../policy/check.ts';
import { unreadable } from '../../input/unreadable.ts';
import { conditionTypes } from '../../policy/conditions.ts';
import { holdsFor } from '../../policy/truth.ts';
import type { Effect } from '../../policy/model.ts';
import { targetSortTexts, targetType } from '../../policy/targets.ts';
import type { Candidate, PolicyEntry } from '../entry.ts';
import { Branch, markOfLength, type Node, type Table } from './branch.ts';
import { HashedText, markOf } from './hashed-text.ts';
import { Posting, type ConditionField } from './posting.ts';

export interface Search {
  /** Differs from that of every earlier search, so that a node reached in two ways is visited once. */
  readonly serial: number;
  /** Of the policies in the tree. */
  readonly effect: Effect;
  readonly budget: Budget;
  readonly context: Context;
  readonly resource: HashedText;
  readonly action: HashedText;
  /** The subject, its groups, and the ids of its roles. */
  readonly names: readonly HashedText[];
  /** Tries one candidate. Returns true to end the search. */
  visit(candidate: Candidate, entry: PolicyEntry): boolean;
}

const workOfLookUp = 4;

/** Visits every posting whose pieces the check contains. Returns true if the search was ended, or ran out of budget. */
export function searchTree(node: Node, search: Search): boolean {
  if (node === undefined || node.lastSearch === search.serial) return false;
  node.lastSearch = search.serial;
  if (node instanceof Branch) return searchBranch(node, search) || searchTree(node.rest, search);
  if (!(node instanceof Posting)) return search.visit(node, node);
  let member: Node = node;
  for (; member instanceof Posting; member = member.next) if (search.visit(member, member.entry)) return true;
  return searchTree(member, search);
}

function searchBranch({ field, firstTable }: Branch, search: Search): boolean {
  for (let table = firstTable; table; table = table.next) {
    if (typeof field !== 'string') {
      if (searchByCondition(table, field, search)) return true;
    } else if (field !== 'subjects') {
      if (searchTable(table, field === 'resources' ? search.resource : search.action, search)) return true;
    } else {
      for (const name of search.names) if (searchTable(table, name, search)) return true;
    }
  }
  return false;
}

function searchByCondition(table: Table, { type, key }: ConditionField, search: Search): boolean {
  if (!search.budget.spend(workOfLookUp)) return true;
  const sortTexts = type === targetType ? targetSortTexts : conditionTypes.get(type)?.sortTexts;
  const texts = sortTexts?.(search.context, key, search.budget) ?? [];
  if (texts.includes(unreadable) && holdsFor(search.effect, 'unknown')) {
    return table.some((child) => !search.budget.spend(workOfLookUp) || searchTree(child, search));
  }
  return texts.some(
    (text) =>
      text !== unreadable && (!search.budget.spend(text.length) || searchTable(table, new HashedText(text), search)),
  );
}

function searchTable(table: Table, text: HashedText, search: Search): boolean {
  if (!search.budget.spend(workOfLookUp)) return true;
  if (table.anchor === 'whole') return searchTree(table.get(text.hash(search.budget)), search);
  return table.anchor === 'inside' ? searchInside(table, text, search) : searchEdge(table, text, search);
}

function searchEdge(table: Table, text: HashedText, search: Search): boolean {
  const { firstMarks, lastMarks, shortest } = table;
  const longest = Math.min(table.longest, text.length);
  const isAtEnd = table.anchor === 'end';
  if (!search.budget.spend(Math.max(0, longest - shortest))) return true;
  for (let length = shortest; length <= longest; length++) {
    const start = isAtEnd ? text.length - length : 0;
    if (!(lastMarks & markOf(text.codeAt(start + length - 1))) || !(firstMarks & markOf(text.codeAt(start)))) continue;
    if (searchStretch(table, text, start, length, search)) return true;
  }
  return false;
}

function searchInside(table: Table, text: HashedText, search: Search): boolean {
  if (!search.budget.spend(text.length)) return true;
  const lasts = text.placesOf(table.lastMarks);
  let nearest = 0;
  for (const start of text.placesOf(table.firstMarks)) {
    for (let at = nearest; at < lasts.length; at++) {
      const length = (lasts[at] ?? 0) + 1 - start;
      if (length > table.longest) break;
      if (length < table.shortest) nearest = at + 1;
      else if (searchStretch(table, text, start, length, search)) return true;
    }
  }
  return false;
}

function searchStretch(table: Table, text: HashedText, start: number, length: number, search: Search): boolean {
  if (!search.budget.spend(workOfLookUp)) return true;
  if ((table.lengthMarks & markOfLength(length)) === 0) return false;
  return searchTree(table.get(text.hashAt(start, length, search.budget)), search);
}
