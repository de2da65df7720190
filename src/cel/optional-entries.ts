import { ExpressionError } from './failure.ts';
import { outlineOf } from './source.ts';
import { childrenOf, nodesOf, type SyntaxNode } from './tree.ts';

// The library cannot parse `[?item]` or `{?key: value}`. So it gets the text without those marks.

/** A `?` after a comma, a `{`, or a `[` that starts a list and not an index. */
const entryMark = /\?(?<=(?:[,{]|(?:^|[^\w\s)\]}]|\bin)\s*\[)\s*\?)/g;

export function entryMarksIn(text: string): number[] {
  return text.includes('?') ? Array.from(outlineOf(text).matchAll(entryMark), ({ index }) => index) : [];
}

export function withoutMarks(text: string, marks: readonly number[]): string {
  return marks.reduce((rest, at) => `${rest.slice(0, at)} ${rest.slice(at + 1)}`, text);
}

/** The items of lists, and the values of maps, that the marks make optional. */
export function optionalEntries(root: SyntaxNode, marks: readonly number[]): Set<SyntaxNode> {
  const entries = new Set<SyntaxNode>();
  if (marks.length === 0) return entries;
  const unused = new Set(marks);
  for (const node of nodesOf(root)) {
    if (node.op !== 'list' && node.op !== 'map') continue;
    const parts = childrenOf(node);
    const partsInEntry = node.op === 'map' ? 2 : 1;
    for (let at = 0; at < parts.length; at += partsInEntry) {
      const [first, last] = [parts[at], parts[at + partsInEntry - 1]] as [SyntaxNode, SyntaxNode];
      const from = parts[at - 1]?.end ?? node.start;
      const mark = marks.find((one) => one >= from && one < first.start);
      if (mark !== undefined && unused.delete(mark)) entries.add(last);
    }
  }
  const [stray] = unused;
  if (stray !== undefined) throw new ExpressionError(stray, 'unexpected character: ?');
  return entries;
}
