import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Counts } from './oracle.ts';

const columns = ['allowed', 'denied', 'refused', 'wrong'] as const;

const describe = (counts: Counts[]) =>
  columns.map((column) => `${counts.reduce((sum, one) => sum + one[column], 0)} ${column}`).join(', ');

/** Prints a figure of the test that is running. */
export function note(text: string) {
  process.stdout.write(`    ${text}\n`);
}

/** Each test file has a process of its own, so the sums of the run are kept in its folder. */
export function report(fault: string, counts: Counts) {
  const file = join(process.env.KETOGATE_SCRATCH!, 'fault-totals');
  appendFileSync(file, `${JSON.stringify(counts)}\n`);
  const all = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  process.stdout.write(`  ${fault}: ${describe([counts])}\n  total of ${all.length} faults: ${describe(all)}\n`);
}
