import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { projectRoot } from '../../support/ketogate.ts';

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');

/** For the folder of the installed package, or the image's. `builtIn` is where its node_modules were. */
export function expectNotices(folder: string, builtIn: string) {
  expect(read(folder, 'LICENSE')).toBe(read(projectRoot, 'LICENSE'));
  const notices = read(folder, 'dist/THIRD-PARTY-NOTICES.txt');

  // esbuild writes each source's path above its code.
  const scripts = readdirSync(join(folder, 'dist'), { recursive: true, encoding: 'utf8' }).filter((file) =>
    /\.c?js$/.test(file),
  );
  const paths = scripts.flatMap((file) => [
    ...read(folder, 'dist', file).matchAll(/^ *\/\/ \S*?(node_modules\/\S+)$/gm),
  ]);
  const bundled = new Set(paths.map(([, path]) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path!)![0]));
  expect([...bundled].map((path) => basename(path))).toEqual(expect.arrayContaining(['jose', 'cel-js', 'pg']));

  for (const path of [...bundled, 'node_modules/swagger-ui-dist']) {
    const { name, version } = JSON.parse(read(builtIn, path, 'package.json'));
    expect(notices.includes(`\n${name} ${version} (`), name).toBe(true);
    for (const file of readdirSync(join(builtIn, path)).filter((file) => /licen[cs]e|notice/i.test(file))) {
      expect(notices.includes(read(builtIn, path, file).trim()), `${name}/${file}`).toBe(true);
    }
  }
  expect(notices).not.toMatch(/^(vitest|typescript) \d/m);
  expect(existsSync(join(folder, 'dist/swagger-ui/swagger-ui-bundle.js.LICENSE.txt'))).toBe(true);

  const credits = read(folder, 'proto/NOTICE');
  expect(notices.includes(credits.trim())).toBe(true);
  for (const origin of readdirSync(join(folder, 'proto')))
    if (origin !== 'NOTICE') expect(credits).toContain(`\n${origin}/ `);
}
