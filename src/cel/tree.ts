import type { ASTNode } from '@marcbachmann/cel-js';

export type SyntaxNode = ASTNode;

export function childrenOf(node: SyntaxNode): readonly SyntaxNode[] {
  switch (node.op) {
    case 'value':
    case 'id':
      return [];
    case '.':
    case '.?':
      return [node.args[0]];
    case '!_':
    case '-_':
      return [node.args];
    case 'call':
      return node.args[1];
    case 'rcall':
      return [node.args[1], ...node.args[2]];
    case 'map':
      return node.args.flat();
    default:
      return node.args;
  }
}

/** Every node, each before its children. It does not recurse, so the tree may be of any depth. */
export function nodesOf(root: SyntaxNode): SyntaxNode[] {
  const nodes = [root];
  for (const node of nodes) nodes.push(...childrenOf(node));
  return nodes;
}

export function textIn(node: SyntaxNode | undefined): string | undefined {
  return node?.op === 'value' && typeof node.args === 'string' ? node.args : undefined;
}

export interface Selection {
  readonly owner: SyntaxNode;
  readonly name: string;
}

/** The parts of `owner.name`, `owner.?name`, `owner["name"]` or `owner[?"name"]`. */
export function selectionIn(node: SyntaxNode): Selection | undefined {
  if (node.op === '.' || node.op === '.?') return { owner: node.args[0], name: node.args[1] };
  if (node.op !== '[]' && node.op !== '[?]') return undefined;
  const name = textIn(node.args[1]);
  return name === undefined ? undefined : { owner: node.args[0], name };
}

export function isOptionalSelection({ op }: SyntaxNode): boolean {
  return op === '.?' || op === '[?]';
}
