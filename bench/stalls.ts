import { setTimeout as sleep } from 'node:timers/promises';
import { restClient, restRequest } from './clients.ts';
import type { Target } from './servers.ts';
import type { Question } from './workloads.ts';

export interface Wait {
  readonly milliseconds: number;
  /** The slowest answer on the way, which no hold of the server's event loop can exceed by more than the pause. */
  readonly slowest: number;
}

/** Asks a `path` check again and again, with a pause of 1 ms, until it is allowed. */
export async function untilAllowed(target: Target, question: Question): Promise<Wait> {
  const client = restClient(target.restPort, 1);
  const request = restRequest('path', question);
  const started = performance.now();
  let slowest = 0;
  for (;;) {
    const sent = performance.now();
    const allowed = await new Promise((resolve) => client.lanes[0]?.(request, resolve));
    const now = performance.now();
    slowest = Math.max(slowest, now - sent);
    if (allowed instanceof Error || now - started > 120_000) throw new Error(`never allowed: ${String(allowed)}`);
    if (allowed === true) {
      client.close();
      return { milliseconds: now - started, slowest };
    }
    await sleep(1);
  }
}
