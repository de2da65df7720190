import type { Example } from '../../analysis/example.ts';
import { printable } from '../../input/problem.ts';
import { describeSource } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { asMarkdown, fenceFor, listOf, say, type Phrase } from './phrase.ts';
import { sections, type Item, type Report } from './report.ts';

/** In characters. GitHub refuses a comment of more than 65,536. */
const longestSection = 16_000;

export function markdownOf(report: Report): string[] {
  const notes = [...report.notes, ...report.usage].map((note) => `- ${asMarkdown(note)}`);
  const isSame = sections.every(([name]) => report[name].length === 0);
  return [
    `## Access: ${report.tally}`,
    '',
    `${isSame ? 'Proved: every check that was compared gets the same answer as before. ' : ''}Compared ${asMarkdown(report.extent)}.`,
    ...sections.flatMap(([name, title]) =>
      report[name].length > 0 ? ['', `### ${title}`, ...itemsOf(report[name])] : [],
    ),
    ...(notes.length > 0 ? ['', '### Notes', '', ...notes] : []),
  ];
}

function itemsOf(items: readonly Item[]): string[] {
  const blocks: string[] = [];
  let room = longestSection;
  for (const item of items) {
    const block = itemLines(item).join('\n');
    room -= block.length;
    if (room < 0 && blocks.length > 0) break;
    blocks.push(block);
  }
  const rest = items.length - blocks.length;
  return rest > 0
    ? [...blocks, '', `**And ${rest} more.** \`ketogate diff\` lists them all without \`--format markdown\`.`]
    : blocks;
}

function itemLines({ about, lines, command }: Item): string[] {
  const heading =
    'policy' in about
      ? say`**Policy ${qualifiedId(about.policy)}** in ${describeSource(about.policy)}`
      : say`**The config**`;
  const inBrief = 'example' in about ? asMarkdown(exampleWords(about.example)) : '';
  const fence = fenceFor(command ?? '', 3);
  const example =
    command === undefined ? [] : [`- for example${inBrief}:`, `  ${fence}sh`, `  ${printable(command)}`, `  ${fence}`];
  return ['', asMarkdown(heading), '', ...lines.map((line) => `- ${asMarkdown(line)}`), ...example];
}

/** A code block does not wrap, and what matters most stands at the command's end. */
function exampleWords(example: Example): Phrase {
  const { groups = [] } = example;
  const { subject, action, resource } =
    'check' in example
      ? example.check
      : { subject: example.request.principal, action: example.request.method ?? 'GET', resource: example.request.path };
  const caller = subject === undefined ? (groups.length > 0 ? say` by a caller` : []) : say` by ${subject}`;
  return say`, ${action} ${resource}${caller}${groups.length > 0 ? say` in ${listOf(groups, 'and')}` : []}`;
}
