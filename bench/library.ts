import { join, resolve } from 'node:path';
import { scratchFolder } from '../test/support/scratch.ts';
import type { LibraryResult, LibraryRun } from './library.child.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { manifestsOf, workload } from './workloads.ts';

/** The built library in an app's process, and with `--libraries` its peers on the same rules. */
export async function measureLibrary(rig: Rig): Promise<Row[]> {
  const { node, libraries } = rig.settings;
  const script = rig.bundle('library');
  const contenders = libraries === undefined ? (['ketogate'] as const) : (['ketogate', 'Casbin', 'Cedar'] as const);
  const rows: Row[] = [];
  for (const shape of ['acl', 'mesh'] as const) {
    for (const policies of [1000, 100_000]) {
      const items = manifestsOf(workload(shape, policies));
      const manifests = join(scratchFolder({ 'all.json': { kind: 'List', items } }), 'all.json');
      for (const name of contenders) {
        const from = name === 'ketogate' ? resolve() : (libraries ?? '');
        const run: LibraryRun = { name, from, shape, policies, manifests };
        const { code, stdout, stderr } = await rig.start(node, [script, JSON.stringify(run)]).finished;
        if (code !== 0) throw new Error(stderr);
        const { check, checkP99, checks, load } = JSON.parse(stdout) as LibraryResult;
        const figures = { 'check µs': check, 'p99 µs': checkP99, 'checks timed': checks, 'load s': load };
        rows.push({ what: `${name}, ${shape}`, policies, figures });
      }
    }
  }
  return rows;
}
