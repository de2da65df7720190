import { View } from '../../inspect/view.ts';
import type { Steps } from '../../pacing/steps.ts';
import { inSlowLane, requireHeld, type Decider } from './decider.ts';

/** A caller who has been let into one namespace's policies. */
export interface Reader {
  readonly namespace: string;
  /** Whether the caller may also read this one, such as the root. */
  readonly mayRead: (namespace: string) => Promise<boolean>;
}

/** Scans the policies of a namespace in the slow lane. */
export async function inspect<Answer extends object>(
  decider: Decider,
  reader: Reader,
  scan: (view: View) => Steps<Answer>,
  namespace = reader.namespace,
): Promise<Answer> {
  const { engine, warnings } = decider;
  const mayReadRoot = await reader.mayRead(engine.rootNamespace);
  function* whenItsTurnComes(): Steps<Answer> {
    requireHeld(decider, namespace);
    return yield* scan(new View(engine, namespace, { mayReadRoot, warnings, mapping: decider.config.mapping }));
  }
  return inSlowLane(decider, reader.namespace, whenItsTurnComes());
}
