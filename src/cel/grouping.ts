import { balanced, outlineOf, type Span } from './source.ts';
import { childrenOf, nodesOf, type SyntaxNode } from './tree.ts';

const relations = ['<', '<=', '>', '>=', 'in'];

/** `a == b < c` with its brackets: `a == (b < c)` as it is read here, and `(a == b) < c` as in standard CEL. */
export interface Grouping {
  readonly here: string;
  readonly standard: string;
}

/** In `b < c < d`, the two sides of the first relation, unless that one is in brackets that opened after `from`. */
function firstRelation(outline: string, from: number, node: SyntaxNode): Span | undefined {
  const [left, right] = childrenOf(node);
  if (!left || !right || !relations.includes(node.op)) return undefined;
  const operator = left.end + outline.slice(left.end).search(/[^\s)]/);
  const before = { start: from, end: operator };
  if (balanced(outline, before).end !== operator) return undefined;
  return firstRelation(outline, from, left) ?? before;
}

/** The first comparison that standard CEL groups otherwise: there `==` binds as tightly as `<` and `in`. */
export function unusualGrouping(text: string, root: SyntaxNode): Grouping | undefined {
  const outline = outlineOf(text);
  for (const node of nodesOf(root)) {
    if (node.op !== '==' && node.op !== '!=') continue;
    const [left, right] = node.args;
    const afterOperator = outline.indexOf(node.op, left.end) + node.op.length;
    const middle = firstRelation(outline, afterOperator, right);
    if (!middle) continue;
    const { start, end } = balanced(outline, node);
    const part = (from: number, to: number): string => text.slice(from, to).trim();
    return {
      here: `${part(start, afterOperator)} (${part(afterOperator, end)})`,
      standard: `(${part(start, middle.end)}) ${part(middle.end, end)}`,
    };
  }
  return undefined;
}
