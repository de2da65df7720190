import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const youngBytes = 4 * 1024 * 1024;
const growingPercent = { serving: 25, loading: 60 };

/**
 * By default V8's young generation grows to 128 MiB, and its old generation to several times the live data. The flag for
 * the young generation's size works only at start-up, so this limits its growth instead. A flag given to Node wins.
 */
export function keepHeapSmall(): void {
  letHeapGrowBy(growingPercent.serving);
  if (wasGiven(/semi.space/)) return;

  let factor = 1;
  setFlagsFromString('--semi-space-growth-factor=1');
  // V8 shrinks the space again when there is little to do, so this never ends.
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    const wanted = young && young.space_used_size + young.space_available_size < 0.75 * youngBytes ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${(factor = wanted)}`);
  }).observe({ type: 'gc' });
}

/** Most of what the first load allocates stays in use, so to collect as often as usual would only delay the start. */
export async function withFewerCollections(load: () => Promise<void>): Promise<void> {
  letHeapGrowBy(growingPercent.loading);
  await load().finally(() => letHeapGrowBy(growingPercent.serving));
}

function letHeapGrowBy(percent: number): void {
  if (!wasGiven(/heap.growing.percent/)) setFlagsFromString(`--heap-growing-percent=${percent}`);
}

function wasGiven(flag: RegExp): boolean {
  return flag.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
}
