import { setFlagsFromString } from 'node:v8';
import { expect, test, vi } from 'vitest';
import { withFewerCollections } from '../../src/server/heap.ts';
import { projectRoot } from '../support/ketogate.ts';
import { mustRun } from '../support/process.ts';

// Only in this process. When V8 collects cannot be foretold, so the benchmark shows what the flag does.
vi.mock('node:v8', () => ({ setFlagsFromString: vi.fn() }));

const youngMebibytesAfterChurn = async (...flags: string[]) => {
  const script = `
    import { getHeapSpaceStatistics } from 'node:v8';
    import { keepHeapSmall } from './src/server/heap.ts';
    keepHeapSmall();
    const kept = [];
    for (let n = 0; n < 3e6; n++) {
      kept[n % 200_000] = { n };
      if (n % 5000 === 0) await new Promise(setImmediate);
    }
    console.log(getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size / 2 ** 20);`;
  const args = [...flags, '--import=tsx', '--input-type=module', '--eval', script];
  return Number(await mustRun(process.execPath, args, { cwd: projectRoot }));
};

test('the young generation stays small, unless Node was told its size', async () => {
  expect(await youngMebibytesAfterChurn()).toBeLessThanOrEqual(16);
  expect(await youngMebibytesAfterChurn('--max-semi-space-size=32')).toBeGreaterThan(16);
});

test('the heap may grow more during the first load only, also if that fails', async () => {
  const load = async () => {
    expect(setFlagsFromString).toHaveBeenLastCalledWith('--heap-growing-percent=60');
    throw new Error('unreadable');
  };
  await expect(withFewerCollections(load)).rejects.toThrow('unreadable');
  expect(setFlagsFromString).toHaveBeenLastCalledWith('--heap-growing-percent=25');
});
