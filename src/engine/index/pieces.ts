import { withFinalSlash } from '../../patterns/path.ts';
import { variantsOf, type Terms, type Wildcard } from '../../patterns/terms.ts';

/** Where in a value a piece stands. */
export type Anchor = 'whole' | 'start' | 'end' | 'inside';

/** Literal text that every match of a pattern contains. */
export interface Piece {
  readonly anchor: Anchor;
  readonly text: string;
}

const mostPieces = 16;
/** A check looks at every position once for each length of piece, so there must be few lengths. */
const longestInside = 32;

/** One list of pieces for each way that the pattern can match. A matching value has all the pieces of some list. */
export function piecesOf(pattern: string | Wildcard, mostVariants: number): Piece[][] {
  if (typeof pattern === 'string') return [[{ anchor: 'whole', text: withFinalSlash(pattern) }]];
  return variantsOf(pattern.outline, mostVariants).map(piecesOfVariant);
}

function piecesOfVariant(terms: Terms): Piece[] {
  const texts = textsBetweenGaps(terms);
  const [first = '', last = ''] = [texts[0], texts.at(-1)];
  if (texts.length === 1) return [{ anchor: 'whole', text: withFinalSlash(first) }];
  const pieces: Piece[] = [];
  addByLength(pieces, 'start', first);
  if (last !== '') addByLength(pieces, 'end', withFinalSlash(last));
  for (const text of texts.slice(1, -1)) {
    for (let at = 0; at < text.length; at += longestInside) {
      const start = Math.max(0, Math.min(at, text.length - longestInside));
      addByLength(pieces, 'inside', text.slice(start, start + longestInside));
    }
  }
  return pieces;
}

/** Long pieces tend to be rare, so they go first. A lone separator tells nothing apart. */
function addByLength(pieces: Piece[], anchor: Anchor, text: string): void {
  if (text === '' || text === '/' || text === ':') return;
  let at = pieces.length;
  for (let before; at > 0 && (before = pieces[at - 1]) && before.text.length < text.length; at--) pieces[at] = before;
  pieces[at] = { anchor, text };
  if (pieces.length > mostPieces) pieces.pop();
}

function textsBetweenGaps(terms: Terms): string[] {
  const texts: string[] = [];
  let text = '';
  for (const term of terms) {
    if (typeof term === 'string') text += term;
    else if (term.kind === 'caseless') text += term.text;
    else if (term.kind !== 'start' && term.kind !== 'end') {
      texts.push(text);
      text = '';
    }
  }
  texts.push(text);
  return texts;
}
