import type { FastifyRequest } from 'fastify';
import { SlowLane } from '../pacing/slow-lane.ts';
import type { Steps } from '../pacing/steps.ts';
import { jsonBody, pacedJsonBody } from './body.ts';
import { busy } from '../request/apps/errors.ts';

/** To read an ordinary check costs no more than the request around it. */
const mostBytesReadAtOnce = 4 * 1024;
const mostValuesReadInOneStep = 16 * 1024;
const mostWaitingInNamespace = 1024;

/** The limits for all bodies together. A value takes up to 64 bytes, so each of the two comes to 32 MiB. */
const mostHeld = { bytes: 32 * 1024 * 1024, values: 512 * 1024 };
/** A body within these limits is never refused. */
const small = { bytes: 64 * 1024, values: 1024 };

const overloaded = 'too many large checks are under way at once';

const [comma, bracket, brace] = [0x2c, 0x5b, 0x7b] as const;

type Use<Result> = (body: unknown) => Result | Promise<Result>;

/**
 * Anyone may send a check, and a megabyte of JSON can take a tenth of a second to parse and thirty times its size in
 * memory. So the larger bodies are read in turns, and only so much of them is held until they are answered.
 */
export class CheckBodies {
  /** Not the lane of costly checks, which would keep a long but harmless one waiting. */
  private readonly lane = new SlowLane(mostWaitingInNamespace);
  private readonly held = { bytes: 0, values: 0 };

  /** Gives the body's JSON to `use`, which must be done with it when its result is there. */
  read<Result>(request: FastifyRequest, namespace: string, use: Use<Result>): Result | Promise<Result> {
    const { body } = request;
    const isLarge = body instanceof Buffer && body.length > mostBytesReadAtOnce;
    return isLarge ? this.readInTurn(request, body, namespace, use) : use(jsonBody(request));
  }

  private async readInTurn<Result>(
    request: FastifyRequest,
    body: Buffer,
    namespace: string,
    use: Use<Result>,
  ): Promise<Result> {
    const { held, lane } = this;
    const share = { bytes: 0, values: 0 };
    function hold(what: keyof typeof held, amount: number): void {
      if (amount > small[what] && held[what] + amount > mostHeld[what]) throw busy(overloaded);
      held[what] += share[what] = amount;
    }
    function* reading(): Steps<{ result: Result | Promise<Result> }> {
      hold('values', mostValuesIn(body));
      return {
        result: use(share.values > mostValuesReadInOneStep ? yield* pacedJsonBody(request) : jsonBody(request)),
      };
    }
    try {
      hold('bytes', body.length);
      const read = await lane.run(namespace, reading());
      if (!read) throw busy(overloaded);
      return await read.result;
    } finally {
      held.bytes -= share.bytes;
      held.values -= share.values;
    }
  }
}

/** It looks into strings too, since a guess on the high side is harmless. */
function mostValuesIn(json: Buffer): number {
  let values = 1;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === comma || byte === bracket || byte === brace) values++;
  }
  return Math.min(values, json.length >> 1);
}
