import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { manifestOf } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { World } from './world.ts';

/** A world with its first objects, in one file for `--policies`. */
export async function worldInFile(format: 'json' | 'yaml' = 'json') {
  const world = new World();
  const folder = scratchFolder();
  const path = join(folder, `policies.${format}`);

  function text() {
    const items = world.objects.map(manifestOf);
    if (format === 'json') return JSON.stringify({ apiVersion: 'v1', kind: 'List', items }, null, 2);
    return items.map((item) => stringify(item)).join('---\n');
  }

  function save() {
    world.reveal();
    writeFileSync(join(folder, '.next'), text());
    renameSync(join(folder, '.next'), path);
  }

  await world.changeUnseen();
  save();
  world.oracle.synced();
  return { world, path, args: ['--policies', path], text, save };
}
