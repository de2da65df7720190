import { childrenOf, selectionIn, type SyntaxNode } from './tree.ts';

/** A macro's variable, and whether the items that it stands for may come from a body. */
export interface Local {
  readonly name: string;
  readonly isFromBody: boolean;
}

/**
 * Whether an expression's value may come from `mcp.arguments` or `request.body`. Such values are compared strictly. A
 * JSON value carries no mark of where it came from, so this is told from the text, and errs on the strict side.
 */
export function mayComeFromBody(node: SyntaxNode, locals: readonly Local[]): boolean {
  const localNamed = (name: string): Local | undefined => locals.findLast((local) => local.name === name);
  if (node.op === 'id') return localNamed(node.args)?.isFromBody ?? node.args === 'mcp';
  const { owner, name } = selectionIn(node) ?? {};
  if (owner?.op === 'id' && !localNamed(owner.args)) return isBodyField(owner.args, name);
  return childrenOf(node).some((child) => mayComeFromBody(child, locals));
}

export function isBodyField(variable: string, field: unknown): boolean {
  return (variable === 'mcp' && field === 'arguments') || (variable === 'request' && field === 'body');
}
