import type { EngineResult } from './engine.child.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { median } from './statistics.ts';
import { shapeNames } from './workloads.ts';

const sizes = [1000, 100_000];
const runsOfEach = 3;

export async function measureEngine(rig: Rig): Promise<Row[]> {
  const script = rig.bundle('engine');
  const rows: Row[] = [];
  for (const shape of shapeNames) {
    const runs = sizes.map((): EngineResult[] => []);
    for (let run = 0; run < runsOfEach; run++) {
      for (const [at, size] of sizes.entries()) {
        const { code, stdout, stderr } = await rig.start(rig.settings.node, [script, shape, String(size)]).finished;
        if (code !== 0) throw new Error(stderr);
        runs[at]?.push(JSON.parse(stdout) as EngineResult);
      }
    }
    const of = (at: number, figure: keyof EngineResult): number => median(runs[at]?.map((one) => one[figure]) ?? []);
    for (const [at, policies] of sizes.entries()) {
      const figures = {
        'check µs': of(at, 'check'),
        'p99 µs': of(at, 'checkP99'),
        '× 1,000': of(at, 'check') / of(0, 'check'),
        'scan ÷ check': of(at, 'scan') / of(at, 'check'),
        'change µs': of(at, 'change'),
        'change p99 µs': of(at, 'changeP99'),
      };
      rows.push({ what: shape, policies, figures });
    }
  }
  return rows;
}
