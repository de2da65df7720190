import type { PatternList } from '../../patterns/list.ts';
import type { PolicyEntry } from '../entry.ts';
import { Posting } from './posting.ts';

/**
 * A linked list of postings. Its last member may be a policy's entry, which stands for all postings of that policy in
 * this leaf. Most leaves hold one simple policy, and so take no memory of their own.
 */
export type Leaf = Posting | PolicyEntry;

const fewLiterals = 4;

/** The leaf that holds only this posting. */
export function leafOf(posting: Posting): Leaf {
  const { entry } = posting;
  return isSimple(entry.subjects) && isSimple(entry.resources) && isSimple(entry.actions) ? entry : posting;
}

/** Such a list is as quick to match as the one pattern that a posting would narrow it to. */
function isSimple({ size, wildcards }: PatternList): boolean {
  return size <= (wildcards.length > 0 ? 1 : fewLiterals);
}

export function membersOf(leaf: Leaf, most = Infinity): Leaf[] {
  const members = [leaf];
  for (let member = leaf; member instanceof Posting && member.next && members.length < most;) {
    members.push((member = member.next));
  }
  return members;
}

/** Takes out every member that belongs to the entry. */
export function withoutEntry(leaf: Leaf | undefined, entry: PolicyEntry): Leaf | undefined {
  const first = skipEntry(leaf, entry);
  for (let member = first; member instanceof Posting; member = member.next) member.next = skipEntry(member.next, entry);
  return first instanceof Posting && !first.next ? leafOf(first) : first;
}

function skipEntry(leaf: Leaf | undefined, entry: PolicyEntry): Leaf | undefined {
  let member = leaf;
  while (member instanceof Posting && member.entry === entry) member = member.next;
  return member === entry ? undefined : member;
}
