import { printable, type Problem } from '../input/problem.ts';
import type { Reading } from './reading.ts';

const longestShown = 200;

function shown(expression: string): string {
  const line = expression.replace(/\s*\n\s*/g, ' ');
  return `\`${printable(line.length > longestShown ? `${line.slice(0, longestShown)}…` : line)}\``;
}

/** The meaning has to stay, since stored policies and older releases rely on it. */
export function groupingWarnings({ when }: Reading): Problem[] {
  const grouping = when?.grouping;
  if (!grouping) return [];
  return [
    {
      path: ['when'],
      message: `is read as ${shown(grouping.here)}, but standard CEL reads ${shown(grouping.standard)}`,
      help: 'write the brackets that you mean',
    },
  ];
}
