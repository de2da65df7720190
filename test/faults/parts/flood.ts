import { constants, getPriority, setPriority } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import type { CheckOptions } from '../../support/grpc.ts';
import { projectRoot } from '../../support/ketogate.ts';
import { start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { minutes } from './form.ts';
import { note } from './totals.ts';

/** One request, which no policy allows. With `check` it is a gRPC call, and all its clients share one connection. */
export interface Stream {
  name: string;
  url: string;
  clients: number;
  body?: string;
  check?: CheckOptions;
}

export interface Plan {
  streams: Stream[];
  mostMilliseconds: number;
}

const program = fileURLToPath(new URL('flood.child.ts', import.meta.url));

/** Runs in a process of its own, so that it does not hold up the traffic that is judged. */
export async function startFlood(streams: Stream[]) {
  for (const { url } of streams) expect(new URL(url).hostname).toBe('127.0.0.1');
  const plan: Plan = { streams, mostMilliseconds: 5 * minutes };
  const flood = start(process.execPath, ['--import=tsx', program, join(scratchFolder({ plan }), 'plan')], {
    cwd: projectRoot,
  });
  // It stands for clients on other machines, which take no time from the server.
  setPriority(flood.child.pid!, Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));
  onTestFinished(async () => void (await flood.stop('SIGKILL')));
  await flood.until(() => {
    for (const { name } of streams) expect(flood.output.stderr).toContain(`answered ${name}\n`);
  }, 2 * minutes);
  return {
    /** Gives how often each stream got each reason or status. */
    async stop() {
      const { code, stdout, stderr } = await flood.stop();
      expect(code, stderr).toBe(0);
      const outcomes: Record<string, Record<string, number>> = JSON.parse(stdout);
      for (const [name, counts] of Object.entries(outcomes)) note(`${name}: ${JSON.stringify(counts)}`);
      for (const counts of Object.values(outcomes)) expect(counts).not.toHaveProperty('allowed');
      return outcomes;
    },
  };
}
