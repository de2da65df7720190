import { join } from 'node:path';
import { expect, it } from 'vitest';
import { noticesFor } from '../../scripts/notices.ts';
import { scratchFolder } from '../support/scratch.ts';

/** The notices for a bundle that holds `lib/vendor/index.js` of a package with these files. */
function noticesOf(
  files: Record<string, string>,
  manifest: object = { license: 'MIT', author: { name: 'Its Author' } },
) {
  const all = { 'package.json': { name: '@a/b', version: '1.2.3', ...manifest }, 'lib/vendor/index.js': '', ...files };
  const folder = scratchFolder(
    Object.fromEntries(Object.entries(all).map(([path, text]) => [`node_modules/@a/b/${path}`, text])),
  );
  return noticesFor(['src/own.ts', join(folder, 'node_modules/@a/b/lib/vendor/index.js')], 'our credits');
}

it("holds a package's licences and notices, and those of the subfolders that are bundled", () => {
  const kept = { 'LICENSE-MIT': 'first', 'Licence.md': 'second', NOTICE: 'third', 'lib/vendor/COPYING': 'fourth' };
  const notices = noticesOf({ ...kept, 'test/LICENSE': 'unbundled', 'lib/license.js': 'code' });
  for (const text of ['our credits', '@a/b 1.2.3 (MIT)', ...Object.values(kept)]) expect(notices).toContain(text);
  expect(notices).not.toMatch(/unbundled|code/);
});

it.each(['', '\n## Later\n\nunrelated'])(
  "takes the licence from a README's section, where there is no file",
  (rest) => {
    const notices = noticesOf({
      'README.md': `# b\n\nunrelated\n\n## License\n\nCopyright (c) B\n\nAll its terms.${rest}`,
    });
    expect(notices).toContain('Copyright (c) B\n\nAll its terms.');
    expect(notices).not.toContain('unrelated');
  },
);

it('names the author and the declared licence of a package that has no text', () => {
  expect(noticesOf({})).toMatch(/By Its Author\..*licenses\/MIT/);
});

it('stops the build for a package that states no licence', () => {
  expect(() => noticesOf({}, {})).toThrow('@a/b states no licence');
});
