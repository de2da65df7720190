import { setTimeout as sleep } from 'node:timers/promises';

const shortest = 250;
// With the longest silence that a request sits out, this keeps recovery from any fault within 35 seconds.
const longest = 8000;

/** Waits twice as long for each failure in a row, less a random part that keeps replicas apart. An abort ends it early. */
export async function backOff(failures: number, signal: AbortSignal): Promise<void> {
  const milliseconds = Math.min(longest, shortest * 2 ** failures) * (1 - Math.random() / 2);
  await sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}
