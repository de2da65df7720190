import { setTimeout as sleep } from 'node:timers/promises';

/** Retries until `attempt` stops throwing, and then gives its result. The time-out only ends a test that has failed. */
export async function eventually<Result>(attempt: () => Result | Promise<Result>, timeout = 45_000): Promise<Result> {
  const deadline = Date.now() + timeout;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(25);
    }
  }
}
