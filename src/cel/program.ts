import { printable, quote } from '../input/problem.ts';
import { Budget } from '../pacing/budget.ts';
import { variableBindings } from './bindings.ts';
import { strictOptionalItemAt } from './comparison.ts';
import { BadText, ExpressionError, WhenFailure } from './failure.ts';
import { mayComeFromBody, type Local } from './from-body.ts';
import { allOverloads, dispatch, namespaces, strictOverloads, type Declared } from './functions.ts';
import { loopFor, macroIn, macroNames, type Evaluate, type Macro } from './macros.ts';
import { hasField, itemAt, mapOf, optionalItemAt } from './maps.ts';
import { checkNesting } from './nesting.ts';
import { withOptionalParts } from './optionals.ts';
import type { Implementation } from './overload.ts';
import { rolesAskedBy } from './roles-asked.ts';
import * as steps from './steps.ts';
import { parseSyntax, type Syntax } from './syntax.ts';
import { childrenOf, isOptionalSelection, selectionIn, textIn, type SyntaxNode } from './tree.ts';
import { alternatives, formOf, unknown, unknownFunction } from './unknown-names.ts';
import { isUnsupportedNamespace, unsupported } from './unsupported.ts';
import { int, Optional, Scalar, type CelValue } from './values.ts';
import { mcpFields, type RequestFields } from './variables.ts';

export interface Program {
  readonly evaluate: Evaluate;
  /** To pay before it runs. Macros pay for their own rounds, and functions for what grows with their arguments. */
  readonly work: number;
  readonly type: string;
  readonly reads: ReadonlySet<string>;
  readonly rolesAsked: ReadonlySet<string> | undefined;
}

const workOfNode = 3;
const workOfCall = 12;
const millisecondsForLiterals = 50;
const longestSource = 80;

const typeNames = new Map([
  ...['bool', 'int', 'uint', 'double', 'string', 'bytes', 'list', 'map', 'null_type', 'optional_type', 'type'].map(
    (name) => [name, name] as const,
  ),
  ['google.protobuf.Timestamp', 'timestamp'],
  ['google.protobuf.Duration', 'duration'],
]);

const makeOptional: Implementation = (_, value) => new Optional(value);

function listOf(_: Budget, items: readonly (CelValue | undefined)[]): CelValue {
  return items.filter((item) => item !== undefined);
}

/** Throws an `ExpressionError` unless the text is a valid expression. */
export function buildProgram(text: string, fields: RequestFields): Program {
  const syntax = parseSyntax(text, fields);
  checkNesting(syntax.root);
  const builder = new Builder(text, syntax);
  const evaluate = builder.build(syntax.root);
  return {
    evaluate,
    work: builder.work,
    type: syntax.check(),
    reads: builder.reads,
    rolesAsked: rolesAskedBy(syntax.root),
  };
}

/** One node of a valid expression, on its own. */
export function buildPiece(text: string, syntax: Syntax, node: SyntaxNode): Pick<Program, 'evaluate' | 'work'> {
  const builder = new Builder(text, syntax);
  return { evaluate: builder.build(node), work: builder.work };
}

function selectorOf(node: SyntaxNode): typeof itemAt {
  return isOptionalSelection(node) ? optionalItemAt : itemAt;
}

class Builder {
  readonly reads = new Set<string>();
  work = 0;
  private readonly text: string;
  private readonly syntax: Syntax;
  private readonly locals: Local[] = [];
  private readonly budgetForLiterals = new Budget(millisecondsForLiterals);

  constructor(text: string, syntax: Syntax) {
    this.text = text;
    this.syntax = syntax;
  }

  build(node: SyntaxNode): Evaluate {
    this.work += workOfNode;
    const macro = macroIn(node);
    if (macro) return this.macro(macro);
    switch (node.op) {
      case 'value':
        return steps.constant(this.literal(node, node.args));
      case 'id':
        return this.identifier(node, node.args);
      case '.':
      case '.?':
        return this.field(node, node.args[0], node.args[1]);
      case '[]':
      case '[?]':
        return this.index(node, ...node.args);
      case 'list':
      case 'map':
        return this.container(node);
      case '?:':
        return steps.conditional(this.build(node.args[0]), this.build(node.args[1]), this.build(node.args[2]));
      case '||':
      case '&&':
        return steps.logical(node.op === '||', this.build(node.args[0]), this.build(node.args[1]));
      default:
        return this.operation(node);
    }
  }

  private operation(node: SyntaxNode): Evaluate {
    if (node.op === 'rcall') return this.method(node, ...node.args);
    if (node.op === 'call')
      return node.args[0] === 'has' ? this.has(node, node.args[1]) : this.call(node, ...node.args);
    if (node.op === '!_') return this.call(node, '!', [node.args]);
    if (node.op === '-_') {
      // The smallest int has no positive counterpart.
      const operand = node.args.args;
      return typeof operand === 'bigint'
        ? steps.constant(this.literal(node, -operand))
        : this.call(node, '-', [node.args]);
    }
    if (node.op === 'in') this.checkHeaderName(node.args[1], textIn(node.args[0]), node);
    return this.call(node, node.op, node.args as SyntaxNode[]);
  }

  private container(node: SyntaxNode): Evaluate {
    const parts = childrenOf(node);
    const isOptional = parts.map((part) => this.syntax.optionalEntries.has(part));
    if (node.op === 'list' && !isOptional.includes(true)) return steps.list(parts.map((item) => this.build(item)));
    return this.apply(node, withOptionalParts(isOptional, node.op === 'list' ? listOf : mapOf), parts);
  }

  private literal(node: SyntaxNode, value: Extract<SyntaxNode, { op: 'value' }>['args']): CelValue {
    if (typeof value === 'bigint' && int(value) !== value)
      throw new ExpressionError(node.start, 'the number is too large for an int');
    if (typeof value !== 'object' || value === null) return value;
    if (!(value instanceof Uint8Array)) return new Scalar('uint', value.value);
    // The parser would keep one byte of each such character.
    if (/\P{ASCII}/u.test(this.text.slice(node.start, node.end)))
      throw new ExpressionError(
        node.start,
        'a bytes literal may hold only ASCII',
        'write bytes("é"), or b"\\xc3\\xa9"',
      );
    return value;
  }

  private identifier(node: SyntaxNode, name: string): Evaluate {
    if (this.isLocal(name)) return steps.local(this.locals.findLastIndex((local) => local.name === name));
    const type = typeNames.get(name);
    if (type !== undefined) return steps.constant(new Scalar('type', type));
    const binding = variableBindings.get(name);
    if (!binding)
      throw unknown('variable', name, node.start, [
        ...variableBindings.keys(),
        ...this.locals.map((local) => local.name),
      ]);
    this.reads.add(name);
    this.work += workOfCall;
    return steps.variable(binding, this.syntax.fields);
  }

  private isLocal(name: string): boolean {
    return this.locals.some((local) => local.name === name);
  }

  private isVariable(node: SyntaxNode, name: string): boolean {
    return node.op === 'id' && node.args === name && !this.isLocal(name);
  }

  private isRequest(node: SyntaxNode): boolean {
    return this.isVariable(node, 'request');
  }

  private isFromBody(...nodes: readonly SyntaxNode[]): boolean {
    return nodes.some((node) => mayComeFromBody(node, this.locals));
  }

  private field(node: SyntaxNode, owner: SyntaxNode, name: string): Evaluate {
    const type = this.isLocal('google') ? undefined : typeNames.get(this.sourceOf(node));
    if (type !== undefined) return steps.constant(new Scalar('type', type));
    if (!this.isRequest(owner)) return this.select(node, selectorOf(node), owner, name);
    this.checkRequestField(name, node.pos);
    this.reads.add('request');
    this.work += workOfCall;
    const read = steps.requestField(this.sourceOf(node), name);
    // A request has all of its fields.
    return isOptionalSelection(node) ? steps.call(this.sourceOf(node), makeOptional, [read]) : read;
  }

  private index(node: SyntaxNode, owner: SyntaxNode, key: SyntaxNode): Evaluate {
    const name = textIn(key);
    if (name !== undefined) return this.field(node, owner, name);
    const isStrict = isOptionalSelection(node) && this.isFromBody(owner, key);
    return this.apply(node, isStrict ? strictOptionalItemAt : selectorOf(node), [owner, key]);
  }

  private has(node: SyntaxNode, [field, ...others]: readonly SyntaxNode[]): Evaluate {
    if (field?.op !== '.' || others.length > 0)
      throw new ExpressionError(node.start, 'has() takes one field', 'write has(claims.name), or "name" in claims');
    const [owner, name] = field.args;
    if (this.isRequest(owner)) this.checkRequestField(name, field.pos);
    if (this.isRequest(owner) && name === 'body') return this.apply(node, () => true, [field]);
    return this.select(node, hasField, owner, name);
  }

  private select(node: SyntaxNode, run: typeof itemAt, owner: SyntaxNode, name: string): Evaluate {
    this.checkHeaderName(owner, name, node);
    if (this.isVariable(owner, 'mcp') && !mcpFields.has(name))
      throw unknown('mcp field', name, node.start, mcpFields.keys());
    this.work += workOfCall;
    return steps.call(this.sourceOf(node), run, [this.build(owner), steps.constant(name)]);
  }

  private checkRequestField(name: string, offset: number): void {
    const { fields } = this.syntax;
    if (!fields.has(name)) throw unknown('request field', name, offset, fields.keys());
  }

  /** A deny on `"X-Debug" in request.headers` would never apply. */
  private checkHeaderName(owner: SyntaxNode, name: string | undefined, node: SyntaxNode): void {
    const field = selectionIn(owner);
    if (field?.name !== 'headers' || !this.isRequest(field.owner) || name === undefined || !/[A-Z]/.test(name)) return;
    // Stored policies may have `request["headers"]["X-Debug"]`, and must stay valid.
    if (owner.op === '[]' && node.op !== 'call' && !isOptionalSelection(node)) return;
    throw new ExpressionError(node.start, 'header names are in lower case', `write ${quote(name.toLowerCase())}`);
  }

  private method(node: SyntaxNode, name: string, owner: SyntaxNode, args: readonly SyntaxNode[]): Evaluate {
    const prefix = owner.op === 'id' && !this.isLocal(owner.args) ? owner.args : '';
    if (namespaces.includes(prefix) || isUnsupportedNamespace(prefix))
      return this.call(node, `${prefix}.${name}`, args);
    const [first, second] = args;
    if (macroNames.includes(name) && first?.op === 'id' && second?.op === 'id' && args.length > 2)
      throw unsupported(
        node.start,
        `${quote(name)} with two variables`,
        `write map.${name}(key, …), and read map[key]`,
      );
    if (!alternatives.includes(name) || !first || second) return this.call(node, name, [owner, ...args], true);
    this.work += workOfCall;
    return steps.alternative(name === 'orValue', this.build(owner), this.build(first));
  }

  private call(node: SyntaxNode, name: string, args: readonly SyntaxNode[], asMethod = false): Evaluate {
    const isNamed = (overload: Declared): boolean => overload.name === name;
    const strict = this.isFromBody(...args) ? strictOverloads().filter(isNamed) : [];
    const named = strict.length > 0 ? strict : allOverloads().filter(isNamed);
    if (named.length === 0 && !macroNames.includes(name) && !alternatives.includes(name))
      throw unknownFunction(name, node.start);
    const overloads = named
      .filter(({ isMethod, parameters }) => isMethod === asMethod && parameters.length === args.length)
      .map((overload) => this.withLiteral(overload, args.at(-1)));
    if (overloads.length === 0) {
      const help = `write ${named.map(({ signature }) => signature.split(':')[0]).join(' or ') || formOf(name)}`;
      throw new ExpressionError(node.start, `${quote(name)} cannot be called like this`, help);
    }
    return this.apply(node, dispatch(name, overloads), args);
  }

  private withLiteral(overload: Declared, last: SyntaxNode | undefined): Declared {
    const text = textIn(last);
    if (!last || text === undefined || !overload.withLiteral) return overload;
    const run = overload.withLiteral(text, this.budgetForLiterals);
    if (this.budgetForLiterals.exhausted)
      throw new ExpressionError(last.start, 'the patterns and time zones are too many or too large in all');
    if (!(run instanceof WhenFailure)) return { ...overload, run };
    if (run instanceof BadText) throw new ExpressionError(last.start, `${quote(text)} is ${run.message}`, run.help);
    throw new ExpressionError(last.start, `${quote(text)}: ${run.message}`);
  }

  private apply(node: SyntaxNode, run: Implementation, args: readonly SyntaxNode[]): Evaluate {
    this.work += workOfCall;
    const built = args.map((arg) => this.build(arg));
    return steps.call(this.sourceOf(node), run, built);
  }

  private macro({ name, range, variable, bodies }: Macro): Evaluate {
    const items = this.build(range);
    const workOutside = this.work;
    const slot = this.locals.push({ name: variable, isFromBody: this.isFromBody(range) }) - 1;
    const built = bodies.map((body) => this.build(body));
    this.locals.pop();
    const workOfRound = workOfNode + this.work - workOutside;
    this.work = workOutside + workOfCall;
    const transform = ['map', 'optMap', 'optFlatMap'].includes(name) ? built.pop() : undefined;
    return loopFor(name, { range: items, slot, workOfRound, test: built[0], transform });
  }

  private sourceOf({ start, end }: SyntaxNode): string {
    const source = this.text.slice(start, Math.min(end, start + longestSource)).replace(/\s+/g, ' ');
    return printable(end - start > longestSource ? `${source}…` : source);
  }
}
