import type { PathOptions } from '../../config/mapping.ts';
import { withFinalSlash } from '../../patterns/language.ts';
import { foldFurther } from '../../request/mapping/path.ts';
import type { View } from '../languages.ts';

// What the mapping does to a path, and `targets` to a host, one character at a time. A test holds each to the real code.

export const finalSlash: View = { name: 'finalSlash', ...withFinalSlash };

/** `request.segments[index]`. */
export function segment(index: number): View[] {
  const step: View['step'] = (slashes, character) => {
    const count = Number(slashes);
    if (character === '/') return [String(Math.min(count + 1, index + 2)), ''];
    return [slashes, count === index + 1 ? character : ''];
  };
  const end: View['end'] = (slashes) => (Number(slashes) === index + 2 ? '' : undefined);
  return [finalSlash, { name: `segment${index}`, specials: '/', step, end }];
}

/** Of a host that can be read. */
export const hostName: View = {
  name: 'hostName',
  specials: 'ABCDEFGHIJKLMNOPQRSTUVWXYZ.:[]',
  step(state, character) {
    const lower = /[A-Z]/.test(character) ? character.toLowerCase() : character;
    if (state === 'brackets') return [character === ']' ? '' : state, lower];
    if (state === 'port' || character === ':') return ['port', ''];
    const dot = state === 'dot' ? '.' : '';
    return character === '.' ? ['dot', dot] : [character === '[' ? 'brackets' : '', dot + lower];
  },
  end: () => '',
};

// These two leave all up to the first `/` alone, so they also serve a resource such as `shop:{path}`.

export const withoutFinalSlash: View = {
  name: 'withoutFinalSlash',
  specials: '/',
  step(state, character) {
    if (state === '') return [character === '/' ? 'path' : '', character];
    const held = state === 'slash' ? '/' : '';
    return character === '/' ? ['slash', held] : ['path', held + character];
  },
  end: () => '',
};

export const colonsEscaped: View = {
  name: 'colonsEscaped',
  specials: '/:',
  step: (state, character) => [character === '/' ? 'path' : state, state && character === ':' ? '%3A' : character],
  end: () => '',
};

/** For a text whose first character comes nowhere else in it. */
function replacing(text: string, replacement: string): View {
  return {
    name: `${text}>${replacement}`,
    specials: text,
    step(held, character) {
      if (held + character === text) return ['', replacement];
      if (text.startsWith(held + character)) return [held + character, ''];
      return text.startsWith(character) ? [character, held] : ['', held + character];
    },
    end: (held) => held,
  };
}

/** What `colonsEscaped` does to the `{segments}` of a path. */
export const escapedAgain = replacing('%3A', '%253A');

const slashesDecoded = replacing('%2F', '/');

const slashesMerged: View = {
  name: 'slashesMerged',
  specials: '/',
  step: (state, character) => (character === '/' ? ['slash', state ? '' : '/'] : ['', character]),
  end: () => '',
};

const withoutParameters: View = {
  name: 'withoutParameters',
  specials: '/;',
  step: (state, character) => (character === ';' || (state && character !== '/') ? ['parameter', ''] : ['', character]),
  end: () => '',
};

function folded(): View[] {
  const letters = Array.from({ length: 0x10000 - 0x80 }, (_, at) => String.fromCharCode(0x80 + at));
  const specials = letters
    .filter((letter) => letter === letter.toLowerCase() && foldFurther(letter) !== letter)
    .join('');
  const step: View['step'] = (state, character) => [
    state,
    specials.includes(character) ? foldFurther(character) : character,
  ];
  return [replacing('i\u0307', 'i'), { name: 'folded', specials, step, end: () => '' }];
}

let knownFolding: View[] | undefined;

/** Each reading of `canonicalPath`, as the views that lead to it. The first is the path itself. */
export function pathReadings({ allow, lowercase }: PathOptions): View[][] {
  const rewrites = [
    ...(allow.includes('encodedSlash') || allow.includes('doubleEncodedSlash') ? [slashesDecoded] : []),
    ...(allow.includes('semicolon') ? [withoutParameters] : []),
  ];
  const readings: View[][] = lowercase ? [[], (knownFolding ??= folded())] : [[]];
  // Only merging can do something new when it is repeated.
  for (const reading of readings) {
    const mayMerge = reading.some((view) => rewrites.includes(view)) || allow.includes('doubleSlash');
    if (mayMerge && reading.at(-1) !== slashesMerged) readings.push([...reading, slashesMerged]);
    for (const rewrite of rewrites) if (!reading.includes(rewrite)) readings.push([...reading, rewrite]);
  }
  return readings;
}
