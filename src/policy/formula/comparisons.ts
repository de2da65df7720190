import { PatternList } from '../../patterns/list.ts';
import { textIn, type SyntaxNode } from '../../cel/tree.ts';
import { constantIn, fieldOf, operandIn, pathIn, timeIn, type Constant } from './cel-operands.ts';
import { and, isOfType, junction, not, or, unknownIf, type Formula } from './formula.ts';
import type { Operand } from './operand.ts';

const mirrored: Partial<Record<string, string>> = {
  '==': '==',
  '!=': '!=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** `value == constant`, `constant < value` and the like. */
export function comparison(node: SyntaxNode): Formula | undefined {
  const reversed = mirrored[node.op];
  if (reversed === undefined) return undefined;
  const [left, right] = node.args as [SyntaxNode, SyntaxNode];
  return compare(left, node.op, right) ?? compare(right, reversed, left);
}

function compare(left: SyntaxNode, operator: string, right: SyntaxNode): Formula | undefined {
  const value = operandIn(left);
  const constant = value?.root === 'now' ? timeIn(right) : constantIn(right);
  if (!value || constant === undefined) return undefined;
  if (operator === '==') return isOneOf(value, [constant]);
  if (operator === '!=') return not(isOneOf(value, [constant]));
  if (typeof constant !== 'number') return undefined;
  const below = {
    kind: 'below',
    operand: value,
    bound: constant,
    orEqual: operator === '<=' || operator === '>',
  } as const;
  const isBelow = unknownIf(not(isOfType(value, 'integer', 'fraction')), below);
  return operator.startsWith('<') ? isBelow : not(isBelow);
}

/** Values of different types are unequal. */
function isOneOf(operand: Operand, constants: readonly Constant[]): Formula {
  const texts = constants.filter((constant) => typeof constant === 'string');
  const others = constants.flatMap((constant): Formula[] => {
    if (typeof constant === 'string') return [];
    if (typeof constant !== 'number') return [isOfType(operand, `${constant}`)];
    const below = (orEqual: boolean): Formula => ({ kind: 'below', operand, bound: constant, orEqual });
    return [and(below(true), not(below(false)))];
  });
  const isText = texts.length > 0 && ({ kind: 'text', operand, language: new PatternList(texts, []) } as const);
  return unknownIf(isOfType(operand, 'missing', 'unreadable'), junction('or', [isText, ...others]));
}

/** `value in [constants]`, or `"text" in value`. */
export function membership(left: SyntaxNode, right: SyntaxNode): Formula | undefined {
  if (right.op === 'list') {
    const [value, constants] = [operandIn(left), right.args.map(constantIn)];
    const known = constants.filter((constant) => constant !== undefined);
    return value && value.root !== 'now' && known.length === constants.length ? isOneOf(value, known) : undefined;
  }
  const [text, outer] = [textIn(left), pathIn(right)];
  if (text === undefined || !outer) return undefined;
  const hasItem = { kind: 'item', operand: outer, language: text } as const;
  if (outer.root === 'roles') return hasItem;
  const field = fieldOf(outer, text);
  if (!field) return undefined;
  const mayBeList = outer.path.length > 0;
  const isList = mayBeList && isOfType(outer, 'strings', 'list');
  return unknownIf(
    and(not(isList), isOfType(field, 'unreadable')),
    or(mayBeList && hasItem, not(isOfType(field, 'missing', 'unreadable'))),
  );
}
