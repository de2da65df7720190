import { Engine, type EngineOptions } from '../engine/engine.ts';
import { decideFairly } from '../engine/fairness.ts';
import { SlowLane } from '../pacing/slow-lane.ts';
import type { Logger } from '../telemetry/types.ts';
import { decideBatch } from './batch.ts';
import { keyWait } from './identity/key-set.ts';
import { Mapper } from './mapping/mapper.ts';
import type { Placement } from './mapping/namespace.ts';
import { Pipeline, type PolicyState } from './pipeline.ts';

/** All that decides a request. */
export interface Assembly {
  readonly engine: Engine;
  readonly mapper: Mapper;
  readonly pipeline: Pipeline;
  readonly slowLane: SlowLane;
}

/** What a process has that keeps running, and whose policies change. */
export interface Serving extends PolicyState {
  readonly log?: Pick<Logger, 'warn'>;
  /** How many milliseconds a token may wait for its issuer's keys. The default suits a proxy. */
  readonly keyWait?: number;
}

/**
 * Builds an empty engine, and the way of a request to it. It opens nothing until `mapper.start()`, and two assemblies
 * share nothing. Throws an `InputError` that names every mistake in the mapping.
 *
 * Without `serving` it suits a command: no check is queued or shed, and a key is fetched when a token needs it.
 */
export function assemble(config: Placement & EngineOptions, serving?: Serving): Assembly {
  const engine = new Engine(config);
  const slowLane = new SlowLane();
  const mapper = new Mapper(config, serving ? { keyWait, ...serving, slowLane } : { onDemand: true });
  const pipeline = new Pipeline({
    ...serving,
    mapper,
    decide: (check, patience) => (serving ? decideFairly(engine, slowLane, check, patience) : engine.decide(check)),
    decideBatch: (checks) => decideBatch(engine, checks),
  });
  return { engine, mapper, pipeline, slowLane };
}
