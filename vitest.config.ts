import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const minutes = 60_000;

const setupFiles = ['test/support/file-setup.ts'];

const slowSuites = ['test/e2e/**', 'test/faults/**'];

/** These change their process for good. A mocked module, for one, would stay mocked for the next file. */
const isolated = readdirSync(new URL('test', import.meta.url), { recursive: true, encoding: 'utf8' })
  .map((file) => `test/${file}`)
  .filter((file) => file.endsWith('.test.ts'))
  .filter((file) =>
    /vi\.mock\(|\/\/ Needs a process of its own/.test(readFileSync(new URL(file, import.meta.url), 'utf8')),
  );

const unit = {
  setupFiles,
  // The property tests make much short-lived garbage, and no core is free to help collect it.
  execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=64', '--single-threaded-gc'],
  testTimeout: process.env.DEPTH ? 10 * minutes : minutes,
  hookTimeout: minutes,
};

// These start real servers, several to a file, so their files take turns.
const againstRealParts = {
  setupFiles,
  env: { DEPTH: process.env.DEPTH ?? '1' },
  fileParallelism: false,
  testTimeout: 3 * minutes,
  hookTimeout: 30 * minutes,
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Some files mostly wait for time limits to pass.
    maxWorkers: availableParallelism() + 1,
    projects: [
      // Files share workers, since loading the sources again for each takes longer than most of their tests.
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [...slowSuites, ...isolated],
          isolate: false,
          ...unit,
        },
      },
      // Projects start in the order of their names, and some of these files wait long.
      { test: { name: 'isolated-unit', include: isolated, exclude: slowSuites, ...unit } },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...againstRealParts } },
      { test: { name: 'faults', include: ['test/faults/**/*.test.ts'], ...againstRealParts } },
    ],
  },
});
