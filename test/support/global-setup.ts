import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives a run one folder for all that its tests write, and removes it afterwards. */
export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'ketogate-'));
  // Databases refuse to run as root, and the user that they run as has to reach its folder.
  chmodSync(folder, 0o755);
  process.env.KETOGATE_SCRATCH = folder;
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
