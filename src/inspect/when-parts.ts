import { balanced, outlineOf } from '../cel/source.ts';
import { parseSyntax } from '../cel/syntax.ts';
import type { SyntaxNode } from '../cel/tree.ts';
import type { MappingConfig } from '../config/mapping.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { judgeClause, type Facts, type Judgement } from '../engine/judge.ts';
import { printable } from '../input/problem.ts';
import { atomsOf, not, type Formula } from '../policy/formula/formula.ts';
import { typeOf, valueOf, type Operand } from '../policy/formula/operand.ts';
import { formulaOfSyntax } from '../policy/formula/when.ts';
import { nameOf, notShown, readsCredential, showValue } from './shown-values.ts';

const mostParts = 5;
const mostValues = 5;

/** A test within a `when`, and the result that the whole needs of it. */
interface Part {
  readonly node: SyntaxNode;
  readonly wanted: boolean;
}

/** Says which tests keep a `when` from being true, and which values they saw. Each is judged by its own formula. */
export function explainWhen(policy: PolicyEntry, facts: Facts, mapping: MappingConfig | undefined): string | undefined {
  const when = policy.extras?.when;
  if (!when) return undefined;
  const syntax = parseSyntax(when.text, when.fields);
  const formulaOf = (root: SyntaxNode): Formula => formulaOfSyntax(when.text, { ...syntax, root });
  const holds = ({ node, wanted }: Part): Judgement =>
    judgeClause(policy, { part: 'when', formula: wanted ? formulaOf(node) : not(formulaOf(node)) }, facts, 'allow');

  const describe = ({ node, wanted }: Part): string => {
    const { start, end } = balanced(outlineOf(when.text), node);
    const text = printable(when.text.slice(start, end).replace(/\s+/g, ' '));
    if (holds({ node, wanted }) !== false) return `${text} may have been ${String(!wanted)}`;
    const result = holds({ node, wanted: !wanted }) === false ? 'cannot be judged' : `is ${String(!wanted)}`;
    const values = suppliedTo(formulaOf(node), facts).map((operand) => {
      const value = valueOf(operand, facts.check, []);
      return `${nameOf(operand)} is ${value !== undefined && readsCredential(operand, mapping) ? notShown : showValue(value)}`;
    });
    return `${text} ${result}${values.length > 0 ? `, as ${values.join(' and ')}` : ''}`;
  };
  const parts = failedParts({ node: syntax.root, wanted: true }, holds);
  const more = parts.length > mostParts ? [`and ${parts.length - mostParts} more`] : [];
  return [...parts.slice(0, mostParts).map(describe), ...more].join('; ') || undefined;
}

/** For a part that does not hold. Where every test is needed, those that surely failed outweigh those that may have. */
function failedParts(part: Part, holds: (part: Part) => Judgement): Part[] {
  const { node, wanted } = part;
  if (node.op === '!_') return failedParts({ node: node.args, wanted: !wanted }, holds);
  if (node.op === '?:') {
    const [test, ifTrue, ifFalse] = node.args;
    const taken = [true, false].find((result) => holds({ node: test, wanted: result }) === true);
    return taken === undefined ? [part] : failedParts({ node: taken ? ifTrue : ifFalse, wanted }, holds);
  }
  if (node.op !== '&&' && node.op !== '||') return [part];
  const judged = chainOf(node, node.op).map((each) => ({ node: each, wanted, result: holds({ node: each, wanted }) }));
  const isSure = (node.op === '&&') === wanted && judged.some(({ result }) => result === false);
  return judged
    .filter(({ result }) => (isSure ? result === false : result !== true))
    .flatMap((each) => failedParts(each, holds));
}

function chainOf(node: SyntaxNode, operator: '&&' | '||'): SyntaxNode[] {
  return node.op === operator ? node.args.flatMap((side) => chainOf(side, operator)) : [node];
}

/** What a test reads of the check. The roles and the time are not supplied: they come from us. */
function suppliedTo(formula: Formula, { check, lacks }: Facts): Operand[] {
  const operands = atomsOf(formula)
    .flatMap((atom) => (atom.kind === 'opaque' ? atom.reads : 'operand' in atom ? [atom.operand] : []))
    .filter((operand) => operand.root !== 'roles' && operand.root !== 'now' && lacks?.(operand) === undefined);
  const distinct = [...new Map(operands.map((operand) => [nameOf(operand), operand])).values()].slice(0, mostValues);
  // `"a" in claims.b` reads both `claims.b` and `claims.b.a`. The key matters only if `claims.b` is a mapping.
  const isMapping = (operand: Operand): boolean => typeOf(valueOf(operand, check, [])) === 'map';
  const isRedundant = (operand: Operand): boolean =>
    distinct.some(
      (other) => (leadsTo(operand, other) && isMapping(operand)) || (leadsTo(other, operand) && !isMapping(other)),
    );
  return distinct.filter((operand) => !isRedundant(operand));
}

function leadsTo(outer: Operand, inner: Operand): boolean {
  return outer !== inner && outer.root === inner.root && outer.path.every((step, at) => step === inner.path[at]);
}
