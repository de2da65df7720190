import { unreadable } from '../input/unreadable.ts';
import type { Check } from '../policy/check.ts';
import type { DecisionDetails, DecisionRecord } from '../telemetry/types.ts';
import type { HttpRequest } from './http-request.ts';
import { CanonicalRequest } from './mapping/canonical-request.ts';
import type { Outcome, Pipeline } from './pipeline.ts';

type Asked = Pick<Check, 'subject' | 'resource' | 'action'>;

/** What the transport knows of a decision. */
export interface Circumstances extends Pick<
  DecisionRecord,
  'entryPoint' | 'id' | 'header' | 'letThrough' | 'milliseconds'
> {
  /** A proxy's request, and the pipeline that took it. */
  readonly request?: HttpRequest | undefined;
  readonly pipeline?: Pipeline;
}

/** What the log and the metrics are told. */
export function recordOf(asked: Asked, outcome: Outcome, circumstances: Circumstances): DecisionRecord {
  const call = circumstances.request?.call;
  // Written out, since every check pays for it and a spread is slower.
  return {
    entryPoint: circumstances.entryPoint,
    id: circumstances.id,
    header: circumstances.header,
    metadata: call && ((name) => call.metadata(name)),
    details: () => detailsOf(outcome, circumstances),
    namespace: outcome.namespace ?? '',
    subject: asked.subject,
    resource: asked.resource,
    action: asked.action,
    allowed: outcome.allowed,
    reason: outcome.reason,
    detail: outcome.detail,
    policies: outcome.policies,
    almost: outcome.almost,
    letThrough: circumstances.letThrough,
    dryRun: outcome.dryRun,
    milliseconds: circumstances.milliseconds,
  };
}

/** What the log shows where no check was made. A query, a fragment or a path parameter may hold a secret. */
export function asSent(request: HttpRequest | undefined, anonymousCheck?: Check): Asked {
  return {
    subject: request?.source.principal ?? '',
    resource: anonymousCheck?.resource ?? /^\/[^?#;]*/.exec(request?.target ?? '')?.[0] ?? '',
    action: anonymousCheck?.action ?? request?.method ?? '',
  };
}

function detailsOf(outcome: Outcome, { request, pipeline }: Circumstances): DecisionDetails {
  const check = outcome.check ?? outcome.anonymousCheck;
  if (check) return detailsOfCheck(check);
  // The path of a refused request is not logged as an attribute, and may have no canonical form.
  return request && pipeline ? { request: new CanonicalRequest(request, '', pipeline) } : {};
}

function detailsOfCheck({ resource, action, groups, isAnonymous, flavor, spellings, context }: Check): DecisionDetails {
  const { request, viaWaypoint, mcp } = context;
  if (!request) return { groups, flavor, spellings, withClaims: context.claims !== undefined };
  const renamed = resource !== request.path || action !== request.method;
  const body = mcp ? 'mcp' : request.body === unreadable ? undefined : 'json';
  return {
    groups,
    anonymous: isAnonymous,
    request,
    viaWaypoint,
    body,
    mcpMethod: mcp && String(mcp.method),
    renamed,
    spellings: renamed ? spellings : undefined,
  };
}
