import { styleText } from 'node:util';
import { printable } from '../../input/problem.ts';

type Style = 'red' | 'green' | 'yellow' | 'cyan' | 'bold' | 'dim';

/** Makes text safe for a terminal, then styles it. All that a command prints of its input goes through this. */
export type Paint = (text: string, ...styles: Style[]) => string;

export const plain: Paint = (text) => printable(text);

/** Colour only where standard output is a terminal that wants it. */
export function paintForOutput(): Paint {
  if (!process.stdout.isTTY || !process.stdout.hasColors()) return plain;
  return (text, ...styles) => styles.reduce((styled, style) => styleText(style, styled), printable(text));
}

export function indented(lines: readonly string[], columns = 2): string[] {
  return lines.map((line) => (line === '' ? line : ' '.repeat(columns) + line));
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}
