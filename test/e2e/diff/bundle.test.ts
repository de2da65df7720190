import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { projectRoot, spawnKetogate, startServer } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';

/** The folders of src that a run has loaded code from. V8 lists its scripts, in which esbuild names each source. */
async function foldersLoadedBy(run: (env: NodeJS.ProcessEnv) => Promise<unknown>) {
  const coverage = scratchFolder();
  await run({ NODE_V8_COVERAGE: coverage });
  const scripts = readdirSync(coverage).flatMap(
    (file) => JSON.parse(readFileSync(join(coverage, file), 'utf8')).result,
  );
  const texts = scripts.flatMap(({ url }) => (url.startsWith('file:') ? readFileSync(fileURLToPath(url), 'utf8') : []));
  return new Set(texts.flatMap((text) => [...text.matchAll(/^\/\/ src\/([\w-]+)\//gm)].map(([, folder]) => folder)));
}

it('a server loads none of the prover', async () => {
  const ofServer = await foldersLoadedBy(async (env) => {
    const server = await startServer({ args: ['--policies', join(projectRoot, 'examples/recipes')], env });
    const body = JSON.stringify({ subject: 'user:a', resource: '/a', action: 'GET' });
    for (const route of ['check', 'explain']) {
      expect((await fetch(`${server.rest}/v1/${route}`, { method: 'POST', body })).status).toBe(200);
    }
    expect((await fetch(`${server.rest}/v1/policies`)).status).toBe(200);
    await server.stop();
  });
  const ofDiff = await foldersLoadedBy((env) =>
    spawnKetogate(['diff', '--root-namespace', 'ketogate', 'examples/review/old', 'examples/review/new'], { env }),
  );
  expect([ofServer.has('engine'), ofServer.has('analysis'), ofDiff.has('analysis')]).toEqual([true, false, true]);
});
