import { expect, test } from 'vitest';
import { projectRoot } from '../support/ketogate.ts';
import { mustRun } from '../support/process.ts';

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
