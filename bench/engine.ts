import type { EngineResult } from './engine.child.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { shapeNames } from './shapes.ts';

export async function measureEngine(rig: Rig): Promise<Row[]> {
  const script = rig.bundle('engine');
  const rows: Row[] = [];
  for (const shape of shapeNames) {
    let smallest: number | undefined;
    for (const policies of [1000, 100_000]) {
      const { code, stdout, stderr } = await rig.start(rig.settings.node, [script, shape, String(policies)]).finished;
      if (code !== 0) throw new Error(stderr);
      const { check, checkP99, scan, change, changeP99 } = JSON.parse(stdout) as EngineResult;
      smallest ??= check;
      const figures = {
        'check µs': check,
        'p99 µs': checkP99,
        '× 1,000': check / smallest,
        'scan ÷ check': scan / check,
        'change µs': change,
        'change p99 µs': changeP99,
      };
      rows.push({ what: shape, policies, figures });
    }
  }
  return rows;
}
