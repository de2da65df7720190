import { parseTime } from '../validity.ts';
import { requestFields } from '../attributes.ts';
import { childrenOf, isOptionalSelection, selectionIn, textIn, type SyntaxNode } from '../../cel/tree.ts';
import { operand, variables, type Operand } from './operand.ts';

export type Constant = string | number | boolean | null;

/** `claims.org.state`, `request.segments[1]` and the like. `request` and `context` as a whole are no values. */
export function operandIn(node: SyntaxNode): Operand | undefined {
  const found = pathIn(node);
  return found?.path.length === 0 && (found.root === 'request' || found.root === 'context') ? undefined : found;
}

export function pathIn(node: SyntaxNode): Operand | undefined {
  const root = node.op === 'id' ? variables.find((name) => name === node.args) : undefined;
  if (root) return operand(root);
  if (isOptionalSelection(node)) return undefined;
  const selection = selectionIn(node);
  const [owner, index] = node.op === '[]' ? node.args : [selection?.owner];
  const outer = owner && pathIn(owner);
  if (!outer) return undefined;
  if (selection) return fieldOf(outer, selection.name);
  // Only the request's lists are known to be lists.
  const isList = outer.root === 'request' && outer.path.length === { segments: 1, query: 2 }[String(outer.path[0])];
  const isIndex = isList && index?.op === 'value' && typeof index.args === 'bigint';
  return isIndex ? operand('request', ...outer.path, Number(index.args)) : undefined;
}

export function fieldOf({ root, path }: Operand, name: string): Operand | undefined {
  const hasFields =
    root === 'claims' || root === 'context' || (root === 'request' && (path.length > 0 || requestFields.has(name)));
  return hasFields ? operand(root, ...path, name) : undefined;
}

/** All that an expression may read. A macro's variable that hides one of ours counts too, which does no harm. */
export function readsOf(node: SyntaxNode): Operand[] {
  const selection = selectionIn(node);
  const outer = selection && pathIn(selection.owner);
  // `claims.?plan` reads no other claim.
  const found = pathIn(node) ?? (outer && fieldOf(outer, selection.name));
  return found ? [found] : childrenOf(node).flatMap(readsOf);
}

export function constantIn(node: SyntaxNode): Constant | undefined {
  if (node.op === '-_') {
    const number = node.args.op === 'value' ? constantIn(node.args) : undefined;
    return typeof number === 'number' ? -number : undefined;
  }
  if (node.op !== 'value') return undefined;
  const value = node.args;
  if (typeof value === 'bigint') return Number(value);
  return typeof value === 'object' && value !== null ? undefined : value;
}

/** `timestamp("…")` in milliseconds, unless it is finer than that. */
export function timeIn(node: SyntaxNode): number | undefined {
  const text = node.op === 'call' && node.args[0] === 'timestamp' ? textIn(node.args[1][0]) : undefined;
  return text === undefined || !/^[\d-]+T[\d:]+(\.\d{1,3})?(Z|[+-][\d:]+)$/.test(text) ? undefined : parseTime(text);
}
