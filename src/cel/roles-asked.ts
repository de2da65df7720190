import { nodesOf, textIn, type SyntaxNode } from './tree.ts';

function isRoles({ op, args }: SyntaxNode): boolean {
  return op === 'id' && args === 'roles';
}

/** What `name in roles`, `sets.contains(roles, […])` or `sets.intersects` looks for among the roles. */
function itemsAskedBy(node: SyntaxNode): readonly SyntaxNode[] | undefined {
  if (node.op === 'in') return isRoles(node.args[1]) ? [node.args[0]] : undefined;
  if (node.op !== 'rcall' || node.args[1].args !== 'sets') return undefined;
  const [name, , args] = node.args;
  const [held, list] = name === 'intersects' && args[0]?.op === 'list' ? args.toReversed() : args;
  return name !== 'equivalent' && held && isRoles(held) && list?.op === 'list' ? list.args : undefined;
}

function namesAskedBy(node: SyntaxNode): string[] | undefined {
  const names = itemsAskedBy(node)?.map(textIn);
  return names?.every((name) => name !== undefined) ? names : undefined;
}

/** The names that the expression asks `roles` for, if it reads `roles` in no other way. No other role matters then. */
export function rolesAskedBy(root: SyntaxNode): ReadonlySet<string> | undefined {
  const nodes = nodesOf(root);
  const lists = nodes.map(namesAskedBy).filter((names) => names !== undefined);
  return lists.length > 0 && lists.length === nodes.filter(isRoles).length ? new Set(lists.flat()) : undefined;
}
