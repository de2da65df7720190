import { rateLimitedWarnings } from '../../telemetry/rate-limit.ts';
import type { Logger } from '../../telemetry/types.ts';
import { checkPath } from './protocol.ts';

/** Any other path may be a client's own URL, which can hold a secret. */
const grpcMethod = /^\/[a-z]\w{0,39}(\.\w{1,40}){1,9}\/[A-Z]\w{0,59}$/;
const served = /^\/grpc\.(health|reflection)\./;
/** Callers choose the names, and each warning's text is kept. */
const mostMethodsNamed = 50;

const advice: readonly [RegExp, string][] = [
  [/^\/envoy\.service\.auth\.v2/, "; set transport_api_version: V3 in Envoy's ext_authz filter"],
  [/^\/envoy\.service\.ext_proc\./, "; use Envoy's ext_authz filter, not ext_proc"],
];

/** Returns the function that warns of a call to a method that we lack. Envoy only counts such a call as an error. */
export function unknownMethodWarnings(log: Pick<Logger, 'warn'>): (path: string) => void {
  const warn = rateLimitedWarnings(log);
  const named = new Set<string>();
  return (path) => {
    if (served.test(path)) return;
    if (named.size < mostMethodsNamed && grpcMethod.test(path)) named.add(path);
    const called = named.has(path) ? `the method ${path}` : 'an unknown path';
    const help = advice.find(([method]) => method.test(path))?.[1] ?? '';
    warn(`a client called ${called}, which the gRPC port does not serve; checks go to ${checkPath}${help}`);
  };
}
