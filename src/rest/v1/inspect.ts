import type { FastifyReply, FastifyRequest } from 'fastify';
import { View } from '../../inspect/view.ts';
import type { Steps } from '../../pacing/steps.ts';
import { heldNamespace, namespaceOf } from '../namespace.ts';
import type { Services } from '../services.ts';
import { inSlowLane } from '../slow.ts';
import { sendWarnings } from '../warnings.ts';

/** Scans the policies of a namespace for a caller who has been let into it. */
export async function inspect<Answer extends object>(
  { instance, access }: Services,
  request: FastifyRequest,
  scan: (view: View) => Steps<Answer>,
  namespace = namespaceOf(request, instance),
): Promise<Answer> {
  const mayReadRoot = await access.mayRead(request, instance.engine.rootNamespace);
  function* whenItsTurnComes(): Steps<Answer> {
    heldNamespace(request, instance, namespace);
    return yield* scan(new View(instance.engine, namespace, { mayReadRoot, warnings: instance.warnings }));
  }
  return inSlowLane(instance, request, whenItsTurnComes());
}

/** Sends warnings about the question as headers, like those of a write, and in the body, where a person sees them. */
export function withWarnings(reply: FastifyReply, warnings: readonly string[], answer: object): object {
  sendWarnings(reply, warnings);
  return warnings.length > 0 ? { warnings, ...answer } : answer;
}
