import { createDecisionLog } from '../../../src/telemetry/decision-log.ts';
import type { DecisionRecord } from '../../../src/telemetry/types.ts';

/** What a server writes for this record. */
export function logLineOf(record: DecisionRecord): string {
  let written = '';
  const output: any = { admits: () => true, write: (line: string) => (written = line.trimEnd()) };
  createDecisionLog({ level: 'error', format: 'json', decisions: 'all' }, output)(record);
  return written;
}
