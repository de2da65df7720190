import { printable, type Problem } from '../input/problem.ts';
import { requestFields } from '../policy/attributes.ts';
import type { PolicySpec } from '../policy/model.ts';
import { compileWhen } from '../cel/compile.ts';
import { unusualGrouping } from '../cel/grouping.ts';
import { parseSyntax } from '../cel/syntax.ts';
import type { SyntaxNode } from '../cel/tree.ts';

const longestShown = 200;

/** The syntax tree of a valid `when`. A program does not keep its own. */
export function treeOf(when: string | undefined): SyntaxNode | undefined {
  return when !== undefined && compileWhen(when, requestFields).ok ? parseSyntax(when, requestFields).root : undefined;
}

function shown(expression: string): string {
  const line = expression.replace(/\s*\n\s*/g, ' ');
  return `\`${printable(line.length > longestShown ? `${line.slice(0, longestShown)}…` : line)}\``;
}

/** The meaning has to stay, since stored policies and older releases rely on it. */
export function groupingWarnings({ when }: PolicySpec): Problem[] {
  if (when === undefined || !/[=!]=/.test(when) || !/[<>]|in\b/.test(when)) return [];
  const tree = treeOf(when);
  const grouping = tree && unusualGrouping(when, tree);
  if (!grouping) return [];
  return [
    {
      path: ['when'],
      message: `is read as ${shown(grouping.here)}, but standard CEL reads ${shown(grouping.standard)}`,
      help: 'write the brackets that you mean',
    },
  ];
}
