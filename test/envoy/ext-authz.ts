import { extAuthz } from '../../src/envoy/transport.ts';
import { Authorizer, type AuthorizerParts } from '../../src/request/authorizer.ts';
import { Pipeline, type PipelineParts } from '../../src/request/pipeline.ts';

export type ExtAuthzParts = PipelineParts & Omit<AuthorizerParts, 'pipeline'>;

/** From single parts, so that a test can replace one with a part that fails or waits. */
export function authorizerOf(parts: ExtAuthzParts) {
  return new Authorizer(extAuthz, { ...parts, pipeline: new Pipeline(parts) });
}
