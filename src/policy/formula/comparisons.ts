import { PatternList } from '../../patterns/list.ts';
import { Sequence } from '../../patterns/sequence.ts';
import { anything, run, type Terms } from '../../patterns/terms.ts';
import { textIn, type SyntaxNode } from '../../cel/tree.ts';
import { about, constantIn, fieldOf, pathIn, timeIn, type Constant } from './cel-operands.ts';
import { and, isOfType, junction, not, or, unknownIf, type Formula } from './formula.ts';
import { isInBody, type Operand, type ValueType } from './operand.ts';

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
  return about(left, (value) => {
    const constant = value.root === 'now' ? timeIn(right) : constantIn(right);
    if (constant === undefined || mayBeRounded(value, constant)) return undefined;
    if (operator === '==') return isOneOf(value, [constant]);
    if (operator === '!=') return not(isOneOf(value, [constant]));
    const isBelow = below(value, constant, operator === '<=' || operator === '>');
    return isBelow === undefined || operator.startsWith('<') ? isBelow : not(isBelow);
  });
}

function below(operand: Operand, bound: Constant, orEqual: boolean): Formula | undefined {
  if (typeof bound === 'number') {
    return unknownIf(not(isOfType(operand, 'integer', 'fraction')), { kind: 'below', operand, bound, orEqual });
  }
  // Texts are in the order of their code points. A lone surrogate counts as U+FFFD, which is above all of these.
  if (typeof bound !== 'string' || !/^[ -\ud7ff]{0,64}$/.test(bound)) return undefined;
  const terms = Array.from(bound).reduceRight<Terms>(
    (rest, one) => {
      const lower = run({ ranges: [0, one.charCodeAt(0) - 1], negated: false }, 1, 1);
      return [{ kind: 'choice', options: [[], [lower, anything], [one, ...rest]] }];
    },
    orEqual ? [] : [{ kind: 'choice', options: [] }],
  );
  return unknownIf(not(isOfType(operand, 'string')), { kind: 'text', operand, language: new Sequence(terms) });
}

/** A constant holds a large integer only as a double. For a body's number, CEL tells the two apart. */
function mayBeRounded(operand: Operand, constant: Constant): boolean {
  return isInBody(operand) && typeof constant === 'number' && Math.abs(constant) > Number.MAX_SAFE_INTEGER;
}

function typesLike(constant: Exclude<Constant, null>): ValueType[] {
  if (typeof constant === 'string') return ['string'];
  return typeof constant === 'number' ? ['integer', 'fraction'] : ['true', 'false'];
}

/** Values of different types are unequal. In a body they cannot be compared, unless one is `null`. */
export function isOneOf(operand: Operand, constants: readonly Constant[]): Formula {
  const texts = constants.filter((constant) => typeof constant === 'string');
  const others = constants.flatMap((constant): Formula[] => {
    if (typeof constant === 'string') return [];
    if (typeof constant !== 'number') return [isOfType(operand, `${constant}`)];
    const isBelow = (orEqual: boolean): Formula => ({ kind: 'below', operand, bound: constant, orEqual });
    return [and(isBelow(true), not(isBelow(false)))];
  });
  const isText = texts.length > 0 && ({ kind: 'text', operand, language: new PatternList(texts, []) } as const);
  const byType = new Map(constants.map((constant) => [typeof constant, constant]));
  const clashes = [...byType.values()].map(
    (constant) => constant !== null && isInBody(operand) && not(isOfType(operand, 'null', ...typesLike(constant))),
  );
  return unknownIf(or(isOfType(operand, 'missing', 'unreadable'), ...clashes), junction('or', [isText, ...others]));
}

/** `value in [constants]`, or `"text" in value`. `asOpaque` gives the whole test as a piece that is not modelled. */
export function membership(left: SyntaxNode, right: SyntaxNode, asOpaque: () => Formula): Formula | undefined {
  if (right.op === 'list') {
    const constants = right.args.map(constantIn);
    const known = constants.filter((constant) => constant !== undefined);
    return about(left, (value) =>
      value.root !== 'now' &&
      known.length === constants.length &&
      !known.some((constant) => mayBeRounded(value, constant))
        ? isOneOf(value, known)
        : undefined,
    );
  }
  const [text, outer] = [textIn(left), pathIn(right)];
  if (text === undefined || !outer) return undefined;
  const hasItem = { kind: 'item', operand: outer, language: text } as const;
  if (outer.root === 'roles') return hasItem;
  const field = fieldOf(outer, text);
  if (!field) return undefined;
  const mayBeList = outer.path.length > 0;
  const isList = mayBeList && isOfType(outer, 'strings', 'list');
  // No test tells whether such a list's other items are all `null`, which is the one type that can be compared.
  const inMixedList = isInBody(outer) && and(isOfType(outer, 'list'), asOpaque());
  return unknownIf(
    and(not(isList), isOfType(field, 'unreadable')),
    or(mayBeList && hasItem, not(isOfType(field, 'missing', 'unreadable')), inMixedList),
  );
}
