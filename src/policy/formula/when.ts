import { inspect } from 'node:util';
import { parseRange } from '../../net/address.ts';
import { Budget } from '../../pacing/budget.ts';
import { emptyContext, variablesOf } from '../check.ts';
import { parseSearch } from '../../patterns/regex.ts';
import { Sequence } from '../../patterns/sequence.ts';
import { anything, type Wildcard } from '../../patterns/terms.ts';
import { run, type CompiledWhen } from '../../cel/compile.ts';
import { buildPiece } from '../../cel/program.ts';
import { balanced, outlineOf } from '../../cel/source.ts';
import { parseSyntax, type Syntax } from '../../cel/syntax.ts';
import { childrenOf, nodesOf, textIn, type SyntaxNode } from '../../cel/tree.ts';
import { comparison, membership } from './comparisons.ts';
import { and, isOfType, not, or, unknownIf, type Formula, type Opaque } from './formula.ts';
import { about, constantIn, neededBy, operandIn, readsOf } from './cel-operands.ts';
import type { Operand } from './operand.ts';

const formulas = new WeakMap<CompiledWhen, Formula>();
const millisecondsForConstant = 20;
const anyCheck = { namespace: '', subject: '', resource: '', action: '', context: emptyContext, time: 0 };

export const textFunctions = new Map<string, (text: string) => Wildcard>([
  ['startsWith', (text) => new Sequence([text, anything].filter(Boolean))],
  ['endsWith', (text) => new Sequence([anything, text].filter(Boolean))],
  ['contains', (text) => new Sequence([anything, text, anything].filter(Boolean))],
  ['matches', parseSearch],
]);

export function whenFormula(when: CompiledWhen): Formula {
  const formula = formulas.get(when) ?? formulaOfSyntax(when.text, parseSyntax(when.text, when.fields));
  formulas.set(when, formula);
  return formula;
}

/** CEL's `&&`, `||` and `!` treat an error as the formula treats `unknown`, so they carry over as they are. */
export function formulaOfSyntax(text: string, syntax: Syntax): Formula {
  const visit = (node: SyntaxNode): Formula => {
    if (node.op === '&&' || node.op === '||') return (node.op === '&&' ? and : or)(...node.args.map(visit));
    if (node.op === '!_') return not(visit(node.args));
    // The test of `?:` is written out four times, so with one inside another the formula would grow without bound.
    const isChoice = node.op === '?:' && !nodesOf(node.args[0]).some(({ op }) => op === '?:');
    const asOpaque = (): Formula => opaque(text, syntax, node);
    if (!isChoice) return plainTest(node, asOpaque) ?? asOpaque();
    const [test = false, ifTrue = false, ifFalse = false] = node.args.map(visit);
    // The last part is unknown where the test is, and false elsewhere.
    return or(and(test, ifTrue), and(not(test), ifFalse), and(test, not(test)));
  };
  return visit(syntax.root);
}

/** One value against constants. */
function plainTest(node: SyntaxNode, asOpaque: () => Formula): Formula | undefined {
  const asBool = about(node, (value) => unknownIf(not(isOfType(value, 'true', 'false')), isOfType(value, 'true')));
  if (asBool !== undefined) return asBool;
  if (node.op === 'in') return membership(...node.args, asOpaque);
  if (node.op === 'call') {
    const [name, [first, second]] = node.args;
    if (name !== 'has') return first && second && textTest(name, first, second);
    const field = first && operandIn(first);
    return field && isPresent(field);
  }
  if (node.op !== 'rcall') return comparison(node);
  const [name, owner, [argument, another]] = node.args;
  if (!argument || another) return undefined;
  return name === 'containsIP' ? addressTest(owner, argument) : textTest(name, owner, argument);
}

function isPresent(field: Operand): Formula {
  return unknownIf(isOfType(field, 'unreadable'), not(isOfType(field, 'missing', 'unreadable')));
}

function textTest(name: string, owner: SyntaxNode, argument: SyntaxNode): Formula | undefined {
  const [text, languageOf] = [textIn(argument), textFunctions.get(name)];
  if (text === undefined || !languageOf) return undefined;
  return about(owner, (operand) =>
    unknownIf(not(isOfType(operand, 'string')), { kind: 'text', operand, language: languageOf(text) }),
  );
}

function addressTest(owner: SyntaxNode, argument: SyntaxNode): Formula | undefined {
  const argumentOf = (name: string, node: SyntaxNode): SyntaxNode | undefined =>
    node.op === 'call' && node.args[0] === name ? node.args[1][0] : undefined;
  const range = parseRange(textIn(argumentOf('cidr', owner)) ?? '');
  const operand = operandIn(argumentOf('ip', argument) ?? argument);
  return range && operand && unknownIf(not({ kind: 'address', operand }), { kind: 'address', operand, range });
}

function opaque(text: string, syntax: Syntax, node: SyntaxNode): Formula {
  const piece = buildPiece(text, syntax, node);
  const evaluate: Opaque['evaluate'] = (check, roles, budget) => {
    const result = run(piece, variablesOf(check, roles), budget);
    return typeof result === 'boolean' ? result : 'unknown';
  };
  const reads = readsOf(node);
  if (reads.length === 0) {
    const budget = new Budget(millisecondsForConstant);
    const truth = evaluate(anyCheck, [], budget);
    if (!budget.exhausted) return truth;
  }
  const constants = nodesOf(node)
    .map(constantIn)
    .filter((constant) => typeof constant === 'string' || typeof constant === 'number');
  const { start, end } = balanced(outlineOf(text), node);
  const atom: Opaque = {
    kind: 'opaque',
    text: text.slice(start, end),
    key: keyOf(node, syntax),
    reads,
    constants,
    evaluate,
  };
  const lacksValue = or(...neededBy(node).map((value) => isOfType(value, 'missing', 'unreadable')));
  return unknownIf(lacksValue, and(not(lacksValue), atom));
}

/** The tree as text, so that spaces, comments and needless brackets make no difference. */
function keyOf(node: SyntaxNode, syntax: Syntax): string {
  const { op, args } = node;
  const own = op === 'value' || op === 'id' ? [args] : [args].flat().filter((arg) => typeof arg === 'string');
  const parts = [
    ...own.map((arg) => inspect(arg, { maxStringLength: null, maxArrayLength: null })),
    ...childrenOf(node).map((child) => keyOf(child, syntax)),
  ];
  return `${syntax.optionalEntries.has(node) ? '?' : ''}${op}(${parts.join(',')})`;
}
