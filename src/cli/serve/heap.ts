import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const youngBytes = 4 * 1024 * 1024;
/** While policies load, most of what is allocated stays alive, so a collection finds little. */
const growingPercent = { loading: 50, serving: 25 };

function userGaveNode(flag: RegExp): boolean {
  return flag.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
}

/** Left alone, V8 lets old garbage grow to several times what is alive, and then pauses for long to clear it. */
export function limitOldGarbage(phase: keyof typeof growingPercent): void {
  if (!userGaveNode(/heap.growing.percent/)) setFlagsFromString(`--heap-growing-percent=${growingPercent[phase]}`);
}

/** Left alone, V8 gives young objects up to 128 MiB. Its flag counts only before it starts, so it is the growth that is stopped. */
export function limitYoungSpace(): void {
  if (userGaveNode(/semi.space/)) return;

  let factor = 1;
  setFlagsFromString('--semi-space-growth-factor=1');
  // V8 shrinks the space again when there is little to do, so this never ends.
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    const wanted = young && young.space_used_size + young.space_available_size < 0.75 * youngBytes ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${(factor = wanted)}`);
  }).observe({ type: 'gc' });
}
