import type { Config } from '../../config/schema.ts';
import { denialFor, statusOf, type Answer, type HttpResponse } from '../answer.ts';
import type { Mapped } from '../mapping/mapper.ts';
import type { Pipeline } from '../pipeline.ts';
import { requestIn, type Question } from '../question.ts';
import type { Reason } from '../reasons.ts';
import type { Denials } from './denials.ts';

/** No decision is logged for a described request, and a constant keeps its answer repeatable. */
const id = '00000000-0000-4000-8000-000000000000';

interface Responder {
  readonly config: Pick<Config, 'namespace' | 'mapping'>;
  readonly pipeline: Pipeline;
  readonly denials?: Denials | undefined;
}

/** What Envoy's client would get, if the question is an HTTP request and is denied. */
export function responseTo(
  question: Question,
  mapped: Mapped,
  verdict: { readonly allowed: boolean; readonly reason: string },
  { config, pipeline, denials }: Responder,
): HttpResponse | undefined {
  if (verdict.allowed || !('request' in question)) return undefined;
  const [request, reason] = [requestIn(question, config), verdict.reason as Reason];
  const namespace = mapped.kind === 'check' ? mapped.check.namespace : mapped.namespace;
  const mcpCall = pipeline.mcpCallOf(request);
  const answer: Answer = {
    id,
    reason,
    letIn: false,
    challenge: mapped.kind === 'check' && mapped.otherwise?.challenge,
    challengeParameters: pipeline.challengeParametersIn(namespace),
    mcpCall,
    custom: denials?.customize({ id, reason, namespace, request, isMcp: mcpCall !== undefined }),
  };
  return denialFor(reason, answer.custom?.status ?? statusOf(answer), answer);
}
