import { describeSource } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { indented, plain, type Paint } from '../tools/paint.ts';
import { asText, say } from './phrase.ts';
import { sections, type Item, type Report } from './report.ts';

const colours = { gained: 'red', lost: 'yellow', undecided: 'yellow' } as const;

export function textOf(report: Report, paint: Paint): string[] {
  const notes = [...report.notes, ...report.usage].map((note) => asText(note, paint));
  return [
    ...sections.flatMap(([name, title]) => {
      const items = report[name].flatMap((item) => [...indented(itemLines(item, paint)), '']);
      return items.length > 0 ? [paint(title, colours[name], 'bold'), ...items] : [];
    }),
    ...(notes.length > 0 ? [paint('Notes', 'bold'), ...indented(notes), ''] : []),
    `${paint(report.tally, 'bold')} (${asText(report.extent, plain)})`,
  ];
}

function itemLines({ about, lines, command }: Item, paint: Paint): string[] {
  const heading =
    'policy' in about
      ? `${asText(say`${qualifiedId(about.policy)}`, paint)}  ${paint(describeSource(about.policy), 'cyan')}`
      : paint('the config', 'bold');
  const example = command === undefined ? [] : [`for example: ${paint(command)}`];
  return [heading, ...indented([...lines.map((line) => asText(line, paint)), ...example])];
}
