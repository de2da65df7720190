import type { Listed } from '../../analysis/affected.ts';
import { visible, type Paint } from '../tools/paint.ts';

/** Text from a policy, which each format has to keep from being taken for anything else. */
interface Literal {
  readonly literal: string;
  /** It has spaces and quotes of its own, and reads best without more. */
  readonly isExpression?: boolean;
}

/** Our own words, with literals among them. */
export type Phrase = readonly (string | Literal)[];

const mostListed = 5;
const longestLiteral = 300;

/** A tag for templates. A string that is put in is a literal, so no caller can forget to escape one. */
export function say(words: TemplateStringsArray, ...values: (string | number | Phrase)[]): Phrase {
  return words.flatMap((word, at) => {
    const value = values[at] ?? [];
    if (typeof value === 'number') return [word, String(value)];
    return [word, ...(typeof value === 'string' ? [{ literal: value }] : value)];
  });
}

export function expression(literal: string): Phrase {
  return [{ literal, isExpression: true }];
}

export function joined(phrases: readonly Phrase[], separator: string): Phrase {
  return phrases.flatMap((phrase, at) => (at === 0 ? phrase : [separator, ...phrase]));
}

/** `a, b and c`. A long list is cut, with a count. */
export function listOf(list: readonly (string | Phrase)[] | Listed<string | Phrase>, last: 'and' | 'or'): Phrase {
  const { items, isCut } = 'items' in list ? list : { items: list, isCut: false };
  const shown = items.slice(0, items.length === mostListed + 1 && !isCut ? undefined : mostListed);
  const rest = items.length - shown.length;
  const more = isCut ? [rest > 0 ? say`over ${rest} more` : say`more`] : rest > 0 ? [say`${rest} more`] : [];
  const all = [...shown.map((item) => say`${item}`), ...more];
  return all.length < 2 ? all.flat() : joined([joined(all.slice(0, -1), ', '), ...all.slice(-1)], ` ${last} `);
}

/** A list of lines, cut likewise. */
export function firstOf(lines: readonly Phrase[], more: (count: number) => Phrase): readonly Phrase[] {
  return lines.length > mostListed + 1 ? [...lines.slice(0, mostListed), more(lines.length - mostListed)] : lines;
}

export function asText(phrase: Phrase, paint: Paint): string {
  return phrase.map((part) => (typeof part === 'string' ? part : paint(shown(part), 'bold'))).join('');
}

/** Within a code span nothing is markup, HTML, a link or a mention. */
export function asMarkdown(phrase: Phrase): string {
  return phrase.map((part) => (typeof part === 'string' ? part : codeSpan(shown(part)))).join('');
}

function codeSpan(text: string): string {
  const fence = fenceFor(text, 1);
  return fence.length > 1 ? `${fence} ${text} ${fence}` : fence + text + fence;
}

/** More backticks than the text has in a row. */
export function fenceFor(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

/** Quotes what could pass for our own words, or for a command to the CI system that shows the log. */
function shown({ literal, isExpression }: Literal): string {
  const text = literal.length > longestLiteral ? `${literal.slice(0, longestLiteral)}…` : literal;
  if (isExpression && text.trim() !== '') return visible(text.trim().replace(/\s*\n\s*/g, ' '));
  return /^(?![:#"])[^\s\p{C}]+$/u.test(text) ? text : visible(JSON.stringify(text));
}
