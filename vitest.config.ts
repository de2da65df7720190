import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const minutes = 60_000;

const setupFiles = ['test/support/file-setup.ts'];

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
    projects: [
      {
        test: {
          name: 'unit',
          // Some files mostly wait for time limits to pass.
          maxWorkers: availableParallelism() + 1,
          // The property tests make much short-lived garbage.
          execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=64'],
          setupFiles,
          include: ['test/**/*.test.ts'],
          exclude: ['test/e2e/**', 'test/faults/**'],
          testTimeout: minutes,
          hookTimeout: minutes,
        },
      },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...againstRealParts } },
      { test: { name: 'faults', include: ['test/faults/**/*.test.ts'], ...againstRealParts } },
    ],
  },
});
