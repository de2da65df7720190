import { anyCharacter, anything, run, type Term, type Terms } from '../../patterns/terms.ts';
import { encodeName } from '../../policy/mcp.ts';
import { variable } from '../goal.ts';
import { ofTerms, type View } from '../languages.ts';

// A tool's name is in the resource, encoded, and in `mcp.name` as it was sent. To tie the two together, one variable
// holds both: the route's resource, a mark, and the name, where each character that is encoded is followed by its
// escapes. Views give each form.

export const mcpTarget = variable('mcp', 'target');

const [nameStarts, escapeStarts, escapeEnds] = ['\x01', '\x02', '\x03'];
const oneOf = (...ranges: number[]): Term => run({ ranges, negated: false }, 1, 1);
const plainCharacter = oneOf(0x2d, 0x2e, 0x30, 0x39, 0x41, 0x5a, 0x5f, 0x5f, 0x61, 0x7a);
const hexDigit = oneOf(0x30, 0x39, 0x41, 0x46);
const base = run({ ranges: [0, 0x1f], negated: true });

/** Which escapes a character beyond ASCII has is left open, so an example with one may not hold. */
function escapedCharacter(): Terms {
  const ascii = Array.from({ length: 0x80 }, (_, code) => String.fromCharCode(code));
  const exact = ascii.filter((one) => encodeName(one) !== one).map((one) => [one + encodeName(one)]);
  const escapes: Term = { kind: 'loop', terms: ['%', hexDigit, hexDigit], min: 2, max: 4 };
  return [escapeStarts, { kind: 'choice', options: [...exact, [oneOf(0x80, 0x10ffff), escapes]] }, escapeEnds];
}

const anyName: Term = {
  kind: 'loop',
  terms: [{ kind: 'choice', options: [[plainCharacter], escapedCharacter()] }],
  min: 1,
  max: Infinity,
};

export const withName = ofTerms(base, nameStarts, anyName);
export const withoutName = ofTerms(base, nameStarts);
export const withDots = ofTerms(base, nameStarts, run({ ranges: [0x2e, 0x2e], negated: false }, 1, 2));
/** In an ordinary name, only ASCII is escaped. */
export const withUnusualName = ofTerms(base, nameStarts, anything, oneOf(0, 0, 4, 0x1f, 0x7f, 0x10ffff), anything);
/** What `path.lowercase` may change. */
export const withCapitals = ofTerms(run(anyCharacter), oneOf(2, 2, 0x41, 0x5a, 0x80, 0x10ffff), anything);

export type NameForm = 'encoded' | 'as sent' | 'slashes encoded';

/** The route's resource and then `joint`, unless the view is of the name alone. */
export function targetAs(form: NameForm, joint: string | undefined): View {
  const ofName = (state: string, character: string): readonly [string, string] => {
    if (state === 'sent')
      return ['escapes', form === 'encoded' ? '' : form !== 'as sent' && character === '/' ? '%2F' : character];
    if (state === 'escapes')
      return character === escapeEnds ? ['name', ''] : [state, form === 'encoded' ? character : ''];
    return character === escapeStarts ? ['sent', ''] : [state, character];
  };
  return {
    name: `${form} after ${joint ?? 'nothing'}`,
    specials: `${nameStarts}${escapeStarts}${escapeEnds}/`,
    step(state, character) {
      if (state !== '' && state !== 'base') return ofName(state, character);
      if (character !== nameStarts) return ['base', joint === undefined ? '' : character];
      return ['name', joint === '' && state === '' ? '/' : (joint ?? '')];
    },
    end: () => '',
  };
}

/** The route's resource alone, with this ending. */
export function baseWith(ending: string): View {
  return {
    name: `base${ending}`,
    specials: nameStarts,
    step: (state, character) => (state || character === nameStarts ? ['name', ''] : ['', character]),
    end: () => ending,
  };
}
