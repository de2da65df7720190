import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function bytesInUse(): number {
  // The second collection counts the buffers that the first has freed.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** How many bytes stay in memory for each round of `work`, after one round to warm up. */
export async function keptByEach(rounds: number, work: (round: number) => unknown): Promise<number> {
  await work(0);
  const before = bytesInUse();
  for (let round = 1; round <= rounds; round++) await work(round);
  return (bytesInUse() - before) / rounds;
}
