import { setImmediate as nextTurn } from 'node:timers/promises';

/** Long work that yields wherever it may pause. It knows no clock: whoever runs it decides when to pause. */
export type Steps<Result = void> = Generator<void, Result, void>;

export const sliceMilliseconds = 4;

/** Runs the work in one go, for callers that keep nobody waiting. */
export function runNow<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs the work in short slices with checks answered between them. The first slice runs before this returns. */
export async function runPaced<Result>(steps: Steps<Result>): Promise<Result> {
  let pauseAt = performance.now() + sliceMilliseconds;
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() >= pauseAt) {
      await nextTurn();
      pauseAt = performance.now() + sliceMilliseconds;
    }
  }
}
