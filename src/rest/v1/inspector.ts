import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyRequest } from 'fastify';
import { View } from '../../engine/inspect/view.ts';
import { runPaced, type Steps } from '../../pacing/steps.ts';
import { RestError } from '../errors.ts';
import { refusalFor } from '../namespace.ts';
import type { Services } from '../services.ts';

const mostWaiting = 64;

/** Runs scans of the policies one after another: side by side, their slices would add up between two checks. */
export class Inspector {
  private readonly services: Services;
  private waiting = 0;
  private last: Promise<unknown> = Promise.resolve();

  constructor(services: Services) {
    this.services = services;
  }

  /** For a caller who has been let into the namespace. */
  async run<Answer>(request: FastifyRequest, namespace: string, scan: (view: View) => Steps<Answer>): Promise<Answer> {
    const { runtime, access } = this.services;
    const mayReadRoot = await access.mayRead(request, runtime.engine.rootNamespace);
    if (this.waiting >= mostWaiting) {
      throw new RestError(503, `${mostWaiting} such requests are waiting, which is the limit; try again`, {
        reason: 'busy',
      });
    }
    this.waiting++;
    const answer = this.last.then(() => {
      const refusal = refusalFor(runtime, namespace);
      if (refusal) throw refusal;
      return runPaced(scan(new View(runtime.engine, namespace, { mayReadRoot })));
    });
    // Waiting for the event loop keeps a row of short scans from running as one long one.
    this.last = Promise.allSettled([answer])
      .then(() => nextTurn())
      .then(() => this.waiting--);
    return answer;
  }
}
