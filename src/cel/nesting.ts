import { ExpressionError } from './failure.ts';
import { macroIn } from './macros.ts';
import { childrenOf, type SyntaxNode } from './tree.ts';

const deepestExpression = 400;
const largestType = 32;

function wrapsItsType(node: SyntaxNode): boolean {
  return node.op === 'list' || (node.op === 'rcall' && ['of', 'ofNonZeroValue'].includes(node.args[0]));
}

/**
 * Refuses what would overflow the stack, or stall the type checker: it writes each type out in full, and every
 * `.map(x, {x: x})` doubles that. Gives an upper bound on the size of the node's type.
 */
export function checkNesting(node: SyntaxNode, locals: ReadonlyMap<string, number> = new Map(), depth = 0): number {
  if (depth > deepestExpression) {
    const help = 'write "x in [a, b]" in place of a long chain of "||"';
    throw new ExpressionError(node.start, `more than ${deepestExpression} operators are nested or chained`, help);
  }
  const largest = (nodes: readonly SyntaxNode[], scope = locals): number =>
    Math.max(1, ...nodes.map((child) => checkNesting(child, scope, depth + 1)));
  const macro = macroIn(node);
  let size: number;
  if (macro) {
    const range = largest([macro.range]);
    size = Math.max(range, 1 + largest(macro.bodies, new Map(locals).set(macro.variable, range - 1)));
  } else if (node.op === 'id') size = locals.get(node.args) ?? 1;
  else if (node.op === 'map')
    size = largest(node.args.map(([key]) => key)) + largest(node.args.map(([, item]) => item));
  else size = largest(childrenOf(node)) + (wrapsItsType(node) ? 1 : 0);
  if (size > largestType) throw new ExpressionError(node.start, 'lists and maps are nested too deeply');
  return node.op === 'call' && node.args[0] === 'dyn' ? 1 : size;
}
