import { parseTime } from '../validity.ts';
import { requestFields } from '../attributes.ts';
import { childrenOf, isOptionalSelection, selectionIn, textIn, type SyntaxNode } from '../../cel/tree.ts';
import { macroIn } from '../../cel/macros.ts';
import { Budget } from '../../pacing/budget.ts';
import { and, evaluate, isOfType, not, or, passes, type Atom, type Formula } from './formula.ts';
import { operand, variables, type Operand } from './operand.ts';

export type Constant = string | number | boolean | null;

/** `claims.org.state`, `request.segments[1]` and the like. `request`, `mcp` and `context` as a whole are no values. */
export function operandIn(node: SyntaxNode): Operand | undefined {
  const found = pathIn(node);
  return found?.path.length === 0 && ['request', 'mcp', 'context'].includes(found.root) ? undefined : found;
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
    root === 'claims' ||
    root === 'context' ||
    root === 'mcp' ||
    (root === 'request' && (path.length > 0 || requestFields.has(name)));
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

/** The values without which an expression is an error, whatever else it reads. */
export function neededBy(node: SyntaxNode): Operand[] {
  const value = operandIn(node);
  if (value) return [value];
  if (node.op === '&&' || node.op === '||' || (node.op === 'call' && node.args[0] === 'has')) return [];
  const isLazy =
    node.op === '?:' ||
    macroIn(node) !== undefined ||
    (node.op === 'rcall' && ['or', 'orValue'].includes(node.args[0]));
  return childrenOf(node)
    .slice(0, isLazy ? 1 : undefined)
    .flatMap(neededBy);
}

/** A test of the value that a node stands for: an operand, or one such as `claims.?plan.orValue("free")`. */
export function about(node: SyntaxNode, test: (value: Operand) => Formula | undefined): Formula | undefined {
  const plain = operandIn(node);
  if (plain) return test(plain);
  const [name, owner, [otherwise]] = node.op === 'rcall' ? node.args : [undefined, undefined, []];
  const steps = name === 'orValue' ? optionalSteps(owner) : [];
  const [value, constant] = [steps.at(-1), otherwise && constantIn(otherwise)];
  const formula = value && constant !== undefined ? test(value) : undefined;
  if (formula === undefined) return undefined;
  const isAbsent = or(...steps.map((step) => isOfType(step, 'missing')));
  const judge = (atom: Atom): boolean => 'operand' in atom && passes(atom, constant, new Budget(Infinity));
  const [isTrue, mayBeTrue] = [evaluate(formula, 'allow', judge), evaluate(formula, 'deny', judge)];
  return or(and(isAbsent, isTrue === true || (mayBeTrue === true && 'unknown')), and(not(isAbsent), formula));
}

/** For `claims.a.?b.c`: `claims.a.b` and `claims.a.b.c`. If one of them is missing, the optional has no value. */
function optionalSteps(node: SyntaxNode): Operand[] {
  const selection = selectionIn(node);
  if (!selection) return [];
  const earlier = optionalSteps(selection.owner);
  const outer = earlier.at(-1) ?? (isOptionalSelection(node) ? pathIn(selection.owner) : undefined);
  const field = outer && fieldOf(outer, selection.name);
  return field ? [...earlier, field] : [];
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
