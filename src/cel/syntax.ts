import type * as Cel from '@marcbachmann/cel-js';
import { createRequire } from 'node:module';
import { messageOf, printable } from '../input/problem.ts';
import { variableBindings } from './bindings.ts';
import { checkable, standInSignatures } from './checkable.ts';
import { ExpressionError } from './failure.ts';
import { allOverloads, namespaces } from './functions.ts';
import { entryMarksIn, optionalEntries, withoutMarks } from './optional-entries.ts';
import type { SyntaxNode } from './tree.ts';
import { mcpFields, type RequestFields } from './variables.ts';

// The library parses and checks types. Its evaluator is not used: it cannot count work, and `matches` is a RegExp there.

export interface Syntax {
  readonly root: SyntaxNode;
  readonly fields: RequestFields;
  /** The `a` of `[?a]`, and the `v` of `{?k: v}`. */
  readonly optionalEntries: ReadonlySet<SyntaxNode>;
  /** Checks the types, and gives that of the result. */
  check(): string;
}

/** Functions that the library lacks, and whose types are generic, which our own signatures cannot say. */
const genericSignatures = [
  'OptionalNamespace.ofNonZeroValue(A): optional<A>',
  'OptionalNamespace.unwrap(list<optional<A>>): list<A>',
  'list<optional<A>>.unwrapOpt(): list<A>',
  'type(optional<A>): type',
  ...['contains', 'intersects', 'equivalent'].map((name) => `sets.${name}(list<A>, list<A>): bool`),
];

function withLibraryNames(types: string): string {
  return types
    .replace(/\btimestamp\b(?!\()/g, 'google.protobuf.Timestamp')
    .replace(/\bduration\b(?!\()/g, 'google.protobuf.Duration')
    .replace(/\blist\b(?!<)/g, 'list<dyn>')
    .replace(/\bmap\b(?!<)/g, 'map<dyn, dyn>');
}

function createEnvironment(fields: RequestFields): Cel.Environment {
  const { Environment } = createRequire(import.meta.url)('./cel-js.cjs') as typeof Cel;
  const environment = new Environment({
    enableOptionalTypes: true,
    homogeneousAggregateLiterals: false,
    limits: { maxDepth: 100 },
  });
  const neverCalled = (): null => null;
  environment.registerType('Request', { fields: Object.fromEntries(fields) });
  environment.registerType('Mcp', { fields: Object.fromEntries(mcpFields) });
  for (const type of ['IP', 'CIDR']) {
    environment.registerType(type, { fields: {} }).registerOperator(`${type} == ${type}`, neverCalled);
  }
  for (const name of namespaces) {
    if (!environment.hasVariable(name)) environment.registerType(name, { fields: {} }).registerVariable(name, name);
  }
  environment.registerVariable('optional_type', 'type').registerOperator('optional<A> == optional<A>', neverCalled);
  for (const signature of [...genericSignatures, ...standInSignatures]) {
    environment.registerFunction(signature, neverCalled);
  }
  for (const operator of ['<', '<=', '>', '>=']) environment.registerOperator(`bytes ${operator} bytes`, neverCalled);
  for (const [name, { type }] of variableBindings) environment.registerVariable(name, withLibraryNames(type));
  const builtIn = new Set(environment.getDefinitions().functions.map(({ signature }) => signature));
  for (const { name, parameters, signature } of allOverloads()) {
    const written = withLibraryNames(signature);
    const isNew = /^\w/.test(name) && !parameters.includes('dyn') && !builtIn.has(written);
    if (isNew && !/optional|unwrapOpt|^sets/.test(signature)) environment.registerFunction(written, neverCalled);
  }
  return environment;
}

export const unwrapHelp = 'an optional needs .orValue(…) or .hasValue()';

const helpForMessage: readonly (readonly [RegExp, string])[] = [
  [/^unexpected character: =$/, 'write "==" to compare'],
  [/^unexpected character: [&|]$/, 'write "&&" for "and", and "||" for "or"'],
  [/^invalid escape sequence/, 'double the backslash, or write a raw string such as r"\\d+"'],
  [/^has\(\) invalid argument/, 'write has(claims.name), or "name" in claims'],
  [/^(no such overload|found no matching overload|expression of type|logical operator).*optional/, unwrapHelp],
  [/overload for 'list.*\.(indexOf|lastIndexOf|reverse)\(/, 'that function is not supported for a list'],
  [/list<string> [=!]= string$/, 'write "value" in the list; each name in request.query has a list of values'],
];

function asExpressionError(error: unknown, originOf = (offset: number) => offset): ExpressionError {
  const { summary = messageOf(error), range } = error as Partial<Cel.ParseError>;
  const message = printable(summary.charAt(0).toLowerCase() + summary.slice(1, 200));
  const help = helpForMessage.find(([pattern]) => pattern.test(message))?.[1];
  return new ExpressionError(originOf(range?.start ?? 0), message, help);
}

const environments = new Map<RequestFields, Cel.Environment>();

function parse(text: string, fields: RequestFields, originOf?: (offset: number) => number): Cel.ParseResult {
  const environment = environments.get(fields) ?? createEnvironment(fields);
  environments.set(fields, environment);
  try {
    return environment.parse(text);
  } catch (error) {
    throw asExpressionError(error, originOf);
  }
}

/** Throws an `ExpressionError`, as `check` does. */
export function parseSyntax(written: string, fields: RequestFields): Syntax {
  const marks = entryMarksIn(written);
  const plain = withoutMarks(written, marks);
  const parsed = parse(plain, fields);
  const entries = optionalEntries(parsed.ast, marks);
  const check = (): string => {
    const { text, originOf } = checkable(plain, parsed.ast, entries);
    const { type, error } = (text === plain ? parsed : parse(text, fields, originOf)).check();
    if (type === undefined) throw asExpressionError(error, originOf);
    return type;
  };
  return { root: parsed.ast, fields, optionalEntries: entries, check };
}
