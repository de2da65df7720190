import { nodesOf, textIn, type SyntaxNode } from './tree.ts';

function isRoles({ op, args }: SyntaxNode): boolean {
  return op === 'id' && args === 'roles';
}

/** The names in each `"name" in roles`, if the expression reads `roles` in no other way. No other role matters then. */
export function rolesAskedBy(root: SyntaxNode): ReadonlySet<string> | undefined {
  const nodes = nodesOf(root);
  const names = nodes.flatMap((node) =>
    node.op === 'in' && isRoles(node.args[1]) ? (textIn(node.args[0]) ?? []) : [],
  );
  return names.length > 0 && names.length === nodes.filter(isRoles).length ? new Set(names) : undefined;
}
