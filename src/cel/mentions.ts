import { nodesOf, selectionIn, textIn, type SyntaxNode } from './tree.ts';

// What an expression says of a request in so many words. It is for warnings: a name that is computed is not found.

/** A literal that a value of the check is compared with. */
export interface Comparison {
  readonly key: string;
  readonly text: string;
  readonly isRegex: boolean;
}

const textTests = ['startsWith', 'endsWith', 'contains', 'matches'];
const unwrappers = ['value', 'orValue', 'first', 'last'];

function keyWithin(owner: string | undefined, name: string): string | undefined {
  if (owner === 'request' || owner === 'context') return name;
  return owner === 'headers' ? `header.${name}` : undefined;
}

/** Names a value like a condition's key, however it is selected: `request.headers[?"a"]` is `header.a`. */
function keyOf(node: SyntaxNode): string | undefined {
  if (node.op === 'id') return ['request', 'context', 'resource'].includes(node.args) ? node.args : undefined;
  if (node.op === 'rcall' && unwrappers.includes(node.args[0])) return keyOf(node.args[1]);
  const selection = selectionIn(node);
  if (selection) return keyWithin(keyOf(selection.owner), selection.name);
  // An item of a list goes by the list's name.
  return node.op === '[]' || node.op === '[?]' ? keyOf(node.args[0]) : undefined;
}

/** The keys whose value, or whose presence, the expression reads. */
export function keysIn(root: SyntaxNode): Set<string> {
  const keys = nodesOf(root).map((node) => {
    if (node.op !== 'in') return keyOf(node);
    const name = textIn(node.args[0]);
    return name === undefined ? undefined : keyWithin(keyOf(node.args[1]), name);
  });
  return new Set(keys.filter((key) => key !== undefined));
}

function sidesOf(node: SyntaxNode): { sides: readonly SyntaxNode[]; test: string } | undefined {
  if (node.op === '==' || node.op === '!=' || node.op === 'in') return { sides: node.args, test: node.op };
  if (node.op === 'call' && node.args[0] === 'matches') return { sides: node.args[1], test: 'matches' };
  if (node.op !== 'rcall') return undefined;
  const [test, receiver, args] = node.args;
  if (receiver.op === 'id' && receiver.args === 'sets') return { sides: args, test };
  return textTests.includes(test) ? { sides: [receiver, ...args], test } : undefined;
}

export function comparisonsIn(root: SyntaxNode): Comparison[] {
  return nodesOf(root).flatMap((node) => {
    const { sides = [], test } = sidesOf(node) ?? {};
    const key = sides.map(keyOf).find((one) => one !== undefined);
    if (key === undefined) return [];
    const texts = sides.flatMap((side) => (side.op === 'list' ? side.args : [side])).map(textIn);
    return texts.filter((text) => text !== undefined).map((text) => ({ key, text, isRegex: test === 'matches' }));
  });
}
