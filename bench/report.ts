/** One line of a table. Rows with the same `what` make a line in the plot. */
export interface Row {
  readonly what: string;
  readonly policies?: number;
  readonly figures: Readonly<Record<string, number | undefined>>;
}

function format(value: number | undefined): string {
  if (value === undefined) return '';
  return value.toLocaleString('en-US', { maximumSignificantDigits: value < 1 ? 2 : 3 });
}

/** Prints a Markdown table with a column for each figure. */
export function printTable(title: string, rows: readonly Row[]): void {
  const columns = [...new Set(rows.flatMap(({ figures }) => Object.keys(figures)))];
  const cells = [
    [title, 'policies', ...columns],
    ...rows.map(({ what, policies, figures }) => [
      what,
      format(policies),
      ...columns.map((name) => format(figures[name])),
    ]),
  ];
  const widths = cells[0]?.map((_, at) => Math.max(...cells.map((row) => row[at]?.length ?? 0))) ?? [];
  const lines = cells.map((row) => row.map((cell, at) => cell[at === 0 ? 'padEnd' : 'padStart'](widths[at] ?? 0)));
  lines.splice(
    1,
    0,
    widths.map((width, at) => '-'.repeat(width - 1) + (at === 0 ? '-' : ':')),
  );
  console.log(`\n${lines.map((line) => `| ${line.join(' | ')} |`).join('\n')}`);
}
