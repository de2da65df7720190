import { quote } from '../input/problem.ts';
import { composed } from '../patterns/linear-text.ts';
import type { WarningRule } from './rule.ts';

/** `\s` has the no-break spaces and the byte order mark, but not the zero-width characters. */
const blank = /[\s\u00ad\u200b\u200e\u200f\u2060]/;

export const blankAtEnd: WarningRule<string> = (text) => {
  let [start, end] = [0, text.length];
  while (blank.test(text.charAt(start))) start++;
  while (end > start && blank.test(text.charAt(end - 1))) end--;
  if (end - start === text.length) return false;
  const code = text.charCodeAt(start > 0 ? 0 : end);
  const name = code === 0x20 ? '' : ` (U+${code.toString(16).toUpperCase().padStart(4, '0')})`;
  return {
    message: `${start > 0 ? 'starts' : 'ends'} with white space${name}, which has to match too`,
    help: start < end ? `write ${quote(text.slice(start, end))}` : 'remove it',
  };
};

export const looseAccents: WarningRule<string> = (text) =>
  /[^ -~]/.test(text) &&
  text !== composed(text) && {
    message: 'has accents as characters of their own, so it misses the same text as it is usually encoded',
    help: 'save the file in Unicode form NFC',
  };

export const missingSpiffeScheme: WarningRule<string> = (text) =>
  /^[\w.*-]+\/ns\//.test(text) &&
  !text.startsWith('**') && {
    message: 'lacks the scheme that Envoy sends',
    help: `write ${quote(`spiffe://${text}`)}`,
  };
