import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { jsonFileOf, startKetogate } from './servers.ts';
import { median } from './statistics.ts';
import { workload } from './workloads.ts';

const policies = 100_000;
const warmUpCalls = 100;
const callsInRound = 10;

const times = <Item>(count: number, make: (at: number) => Item): Item[] =>
  Array.from({ length: count }, (_, at) => make(at));

/** From sending a filter of 1,000 resources to having read its answer, one call at a time. */
export async function measureFilter(rig: Rig): Promise<Row[]> {
  const target = await startKetogate(rig, ['--policies', jsonFileOf(workload('groups', policies))]);
  // The team may read the folders 0 to 8, so nine in ten are kept.
  const resources = times(1000, (at) => `/reports/${at % 10}/files/${at}`);
  const rows: Row[] = [];
  for (const count of [1, 50]) {
    const groups = [...times(count - 1, (at) => `group:department-${at}`), 'group:team-7'];
    const body = JSON.stringify({ subject: 'user:maria', groups, action: 'GET', resources });
    const milliseconds: number[] = [];
    let cpuBefore = 0;
    for (let call = -warmUpCalls; call < rig.settings.rounds * callsInRound; call++) {
      if (call === 0) cpuBefore = target.cpuSeconds();
      const started = performance.now();
      const response = await fetch(`http://127.0.0.1:${target.restPort}/v1/filter`, { method: 'POST', body });
      const { allowed, complete } = (await response.json()) as { allowed?: string[]; complete?: boolean };
      if (call >= 0) milliseconds.push(performance.now() - started);
      if (allowed?.length !== 900 || !complete) throw new Error(`wrong answer with ${count} groups`);
    }
    const cpu = (1000 * (target.cpuSeconds() - cpuBefore)) / milliseconds.length;
    const figures = {
      'median ms': median(milliseconds),
      'slowest ms': Math.max(...milliseconds),
      'server CPU ms': cpu,
    };
    rows.push({ what: `1,000 resources, groups: ${count}`, policies, figures });
  }
  await target.stop('SIGKILL');
  return rows;
}
