import type { WriteStream } from 'node:tty';
import { styleText } from 'node:util';
import { printable } from '../../input/problem.ts';

type Style = 'red' | 'green' | 'yellow' | 'cyan' | 'bold' | 'dim';

/** Makes text safe for a terminal, then styles it. All that a command prints of its input goes through this. */
export type Paint = (text: string, ...styles: Style[]) => string;

export const plain: Paint = (text) => printable(text);

/** Colour only on a terminal that wants it. */
export function paintForOutput(output: Pick<WriteStream, 'isTTY' | 'hasColors'> = process.stdout): Paint {
  if (!output.isTTY || !output.hasColors()) return plain;
  return (text, ...styles) => styles.reduce((styled, style) => styleText(style, styled), printable(text));
}

export function indented(lines: readonly string[], columns = 2): string[] {
  return lines.map((line) => (line === '' ? line : ' '.repeat(columns) + line));
}

/** Escapes more than `printable`: all that a reader cannot see, such as a zero-width space. */
export function visible(text: string): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return printable(text).replace(/(?! )[\p{C}\p{Z}]/gu, (character) => character.split('').map(escaped).join(''));
}
