import { macroNames } from '../cel/macros.ts';
import { childrenOf, selectionIn, textIn, type SyntaxNode } from '../cel/tree.ts';
import type { FieldPath } from '../input/problem.ts';
import { constantIn, fieldOf, pathIn } from '../policy/formula/cel-operands.ts';
import { operand, type Operand } from '../policy/formula/operand.ts';
import { textFunctions } from '../policy/formula/when.ts';
import type { Condition } from '../policy/model.ts';

// A formula keeps a macro or an optional in one opaque piece, and has lost the words that a message has to quote.

/** A constant that a value is tested against, and where that was written. */
export interface Mention {
  readonly path: FieldPath;
  readonly operand: Operand;
  /** `==`, a function such as `startsWith`, or `has` for the name of an entry. */
  readonly how: string;
  readonly constant: string | number;
}

type Locals = ReadonlyMap<string, Operand | undefined>;

const headers = operand('request', 'headers');

export function mentionsInCondition({ key, type, options }: Condition): Mention[] {
  const on = (value: Operand, how: string, option: string): Mention[] => {
    const constant = options[option];
    const path = ['conditions', key, 'options', option];
    return typeof constant === 'string' ? [{ path, operand: value, how, constant }] : [];
  };
  // This type does not use its key.
  if (type === 'ResourceContainsCondition') return on(operand('resource'), 'contains', 'value');
  return [
    ...headerIn(['conditions', key], operand('context'), key),
    ...(type === 'StringEqualCondition' ? on(operand('context', key), '==', 'equals') : []),
    ...(type === 'StringMatchCondition' ? on(operand('context', key), 'matches', 'matches') : []),
  ];
}

export function mentionsInWhen(node: SyntaxNode, locals: Locals = new Map()): Mention[] {
  const path = ['when'];
  const selection = selectionIn(node);
  const [how, ...sides] = testIn(node);
  const whole = sides.map((side) => valueIn(side, locals)).find(Boolean);
  const isCollection = how === 'sets' || (how === 'in' && !valueIn(sides[0], locals));
  const value = whole && isCollection ? itemOf(whole) : whole;
  const constants = sides.flatMap((side) => (side.op === 'list' ? side.args : [side])).map(constantIn);
  const own = constants.flatMap((constant): Mention[] => {
    if (!value || (typeof constant !== 'string' && typeof constant !== 'number')) return [];
    // `orValue("none") == "none"` asks whether the value is missing.
    if (sides.some((side) => side.op === 'rcall' && side.args[2].map(constantIn).includes(constant))) return [];
    const names = headerIn(path, value, String(constant));
    if (names.length > 0) return names;
    return [{ path, operand: value, how: textFunctions.has(how) ? how : '==', constant }];
  });
  if (selection) own.push(...headerIn(path, valueIn(selection.owner, locals), selection.name));
  const [name, list, [variable] = []] = node.op === 'rcall' ? node.args : [];
  if (!name || !macroNames.includes(name) || variable?.op !== 'id')
    return own.concat(childrenOf(node).flatMap((child) => mentionsInWhen(child, locals)));
  const over = valueIn(list, locals);
  const inner = new Map(locals).set(variable.args, over && (name.startsWith('opt') ? over : itemOf(over)));
  return childrenOf(node).flatMap((child) => mentionsInWhen(child, child === list ? locals : inner));
}

function testIn(node: SyntaxNode): readonly [how: string, ...sides: SyntaxNode[]] {
  if (node.op === '==' || node.op === '!=' || node.op === 'in') return [node.op, ...node.args];
  if (node.op === 'call' && node.args[0] === 'matches' && textIn(node.args[1][1]) !== undefined)
    return ['matches', ...node.args[1]];
  if (node.op !== 'rcall') return [''];
  const [name, owner, args] = node.args;
  if (owner.op === 'id' && owner.args === 'sets') return ['sets', ...args];
  return textFunctions.has(name) && textIn(args[0]) !== undefined ? [name, owner, ...args] : [''];
}

/** Like `pathIn`, but it sees through optionals and macros, and takes any item of a list for the first. */
function valueIn(node: SyntaxNode | undefined, locals: Locals): Operand | undefined {
  if (!node) return undefined;
  if (node.op === 'id') return locals.has(node.args) ? locals.get(node.args) : pathIn(node);
  const selection = selectionIn(node);
  const [step, owner] = node.op === 'rcall' ? node.args : [node.op, childrenOf(node)[0]];
  const outer = owner && valueIn(owner, locals);
  if (!outer || step === 'value' || step === 'orValue') return outer;
  // A header's name has a warning of its own.
  if (selection) return fieldOf(outer, outer.path[0] === 'headers' ? selection.name.toLowerCase() : selection.name);
  const isItem = ['[]', '[?]', 'first', 'last'].includes(step) && !isMap(outer);
  return isItem ? itemOf(outer) : undefined;
}

/** Of the lists, only the segments have a domain. The items of a map are its names, for which the map itself stands. */
function itemOf(value: Operand): Operand | undefined {
  if (value.root === 'request' && value.path.join() === 'segments') return operand('request', 'segments', 0);
  return isMap(value) ? value : undefined;
}

function isMap({ root, path }: Operand): boolean {
  return root === 'context' ? path.length === 0 : root === 'request' && path.join() === 'headers';
}

/** The header that this name in this map stands for. A context key may have it in any case. */
function headerIn(path: FieldPath, map: Operand | undefined, name: string): Mention[] {
  const constant = map?.root === 'context' ? /^header\.(.+)/.exec(name)?.[1]?.toLowerCase() : name;
  return map && isMap(map) && constant !== undefined ? [{ path, operand: headers, how: 'has', constant }] : [];
}
