import { macroIn } from './macros.ts';
import { balanced, outlineOf, type Span } from './source.ts';
import { nodesOf, type SyntaxNode } from './tree.ts';

// The library's type checker lacks parts of CEL. In their place it gets expressions of the same types. They never run.

/** What those expressions call. */
export const standInSignatures = ['hasField(dyn): bool', 'optional<A>.asList(): list<A>'];

interface Edit extends Span {
  readonly text: string;
}

export interface Checkable {
  readonly text: string;
  /** Where a place in this text is in the author's. */
  readonly originOf: (offset: number) => number;
}

function insertion(at: number, text: string): Edit {
  return { start: at, end: at, text };
}

function isVariableAndFields(node: SyntaxNode | undefined): boolean {
  return node?.op === '.' ? isVariableAndFields(node.args[0]) : node?.op === 'id';
}

function editsOfCall(node: SyntaxNode, outline: string): Edit[] {
  const { start, end } = node;
  if (node.op === 'call' && node.args[0] === 'has' && !isVariableAndFields(node.args[1][0]))
    return [insertion(start + 'has'.length, 'Field')];
  if (node.op !== 'rcall') return [];
  const [name, receiver] = node.args;
  const dot = outline.indexOf('.', receiver.end);
  // The library's generic types stay unresolved for a value of type dyn.
  if (name === 'first' || name === 'last') return [{ start: dot, end, text: '.filter(item, true)[?0]' }];
  if (name === 'none') return [{ start: dot, end, text: '.of(dyn(0))' }];
  if (!macroIn(node) || (name !== 'optMap' && name !== 'optFlatMap')) return [];
  return [
    { start: dot, end: outline.indexOf('(', dot), text: '.asList().map' },
    { start: end - 1, end, text: name === 'optMap' ? ')[?0]' : ')[0].or(optional.none())' },
  ];
}

/** For a text whose calls all name a known function, with a fitting number of arguments. */
export function checkable(text: string, root: SyntaxNode, optionalEntries: ReadonlySet<SyntaxNode>): Checkable {
  const outline = outlineOf(text);
  const edits = nodesOf(root).flatMap((node) => editsOfCall(node, outline));
  for (const entry of optionalEntries) {
    const { start, end } = balanced(outline, entry);
    edits.push(insertion(start, '('), insertion(end, ').value()'));
  }
  edits.sort((one, other) => one.start - other.start || one.end - other.end);
  return {
    text: edits.reduceRight((rest, edit) => rest.slice(0, edit.start) + edit.text + rest.slice(edit.end), text),
    originOf: (offset) =>
      edits.reduce(
        (at, edit) => (at > edit.start ? Math.max(edit.start, at - edit.text.length + edit.end - edit.start) : at),
        offset,
      ),
  };
}
