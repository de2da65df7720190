import type { Config } from '../../config/schema.ts';
import type { KnownWarnings } from '../../inspect/view.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { DecisionRecord, RecordDecision } from '../../telemetry/types.ts';
import type { MappingSettings } from '../../warnings/mapping/description.ts';
import type { Assembly } from '../assembly.ts';
import type { Denials } from '../denials/denials.ts';
import { busy, errorFor } from './errors.ts';

/** What answers an app: a server, or the library. */
export interface Decider extends Assembly {
  readonly config: Pick<Config, 'namespace'> & MappingSettings;
  readonly recordDecision: RecordDecision;
  /** Without them, an explanation finds a policy's warnings when it shows the policy. */
  readonly warnings?: KnownWarnings;
  readonly denials?: Denials | undefined;
}

/** What is known of a call, beside its body. */
export interface Call {
  readonly namespace: string;
  /** Looks up a header of the call, for the request id and the trace id of its log line. */
  readonly header: DecisionRecord['header'];
}

/** Throws a 503 or a 404 unless the engine has all of the namespace. */
export function requireHeld({ pipeline }: Decider, namespace: string): void {
  const refusal = pipeline.refusalIn(namespace);
  if (refusal) throw errorFor(refusal);
}

/** Does long work in the namespace's turn of the slow lane. */
export async function inSlowLane<Result extends object>(
  { slowLane }: Decider,
  namespace: string,
  work: Steps<Result>,
): Promise<Result> {
  const result = await slowLane.run(namespace, work);
  if (result) return result;
  throw busy('too much long work is waiting in this namespace');
}
