import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tmpdir } from 'node:os';

const root = process.env.KETOGATE_SCRATCH ?? tmpdir();

/** A new folder with these files in it. What is neither text nor bytes is written as JSON. */
export function scratchFolder(files: Record<string, unknown> = {}): string {
  const folder = mkdtempSync(join(root, 'k-'));
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(
      path,
      typeof content === 'string' || content instanceof Uint8Array ? content : JSON.stringify(content),
    );
  }
  return folder;
}
