import { randomUUID } from 'node:crypto';
import type { Verdict } from '../engine/decision.ts';
import type { Engine } from '../engine/engine.ts';
import { messageOf } from '../input/problem.ts';
import type { Check } from '../policy/check.ts';
import type { Policy } from '../policy/model.ts';
import type { Logger, RecordDecision } from '../telemetry/types.ts';
import { refused, type Mapped, type Mapper } from './mapping/mapper.ts';
import { Refusal } from './refusal.ts';
import type { HttpRequest } from './request.ts';
import { CheckRequest } from './wire/check-request.ts';
import { encodeAnswer, type AnswerReason } from './wire/check-response.ts';

export interface AuthorizerParts {
  readonly mapper: Pick<Mapper, 'map'>;
  readonly engine: Pick<Engine, 'decide'>;
  readonly dryRun: boolean;
  readonly cannotDecide: () => string | undefined;
  readonly recordDecision: RecordDecision;
  readonly log: Pick<Logger, 'error'>;
}

interface Outcome {
  readonly allowed: boolean;
  readonly reason: AnswerReason;
  readonly namespace: string | undefined;
  readonly policies: readonly Policy[];
  readonly check?: Check;
  readonly dryRun?: Verdict | undefined;
  readonly detail?: string;
}

/** One call on its way to an answer. There is no request if the message could not be read. */
interface Call {
  readonly started: number;
  request: HttpRequest | undefined;
}

/**
 * Answers ext_authz checks in three steps: map the request, decide, map the response. It never throws or rejects,
 * since a gRPC error would let the request through under `failure_mode_allow`.
 */
export class Authorizer {
  private readonly parts: AuthorizerParts;

  constructor(parts: AuthorizerParts) {
    this.parts = parts;
  }

  /** Takes an encoded `CheckRequest`, and gives an encoded `CheckResponse`. */
  check(message: Buffer): Buffer | Promise<Buffer> {
    const call: Call = { started: performance.now(), request: undefined };
    try {
      const mapped = this.map(call, message);
      if (!(mapped instanceof Promise)) return this.respond(call, this.decide(mapped));
      // The instance may have turned unready during the wait.
      return mapped
        .then((late) => this.respond(call, this.decide(this.unready() ?? late)))
        .catch((error: unknown) => this.fail(call, error));
    } catch (error) {
      return this.fail(call, error);
    }
  }

  /** The answer to a call whose message did not get this far. */
  refuse(refusal: Refusal): Buffer {
    return this.respond({ started: performance.now(), request: undefined }, this.decide(refused(refusal)));
  }

  private map(call: Call, message: Buffer): Mapped | Promise<Mapped> {
    try {
      call.request = new CheckRequest(message);
    } catch (error) {
      return refused(new Refusal('bad_request', `the message is not a CheckRequest: ${messageOf(error)}`));
    }
    return this.unready() ?? this.parts.mapper.map(call.request);
  }

  private unready(): Mapped | undefined {
    const why = this.parts.cannotDecide();
    return why === undefined ? undefined : refused(new Refusal('not_ready', why));
  }

  private decide(mapped: Mapped): Outcome {
    if (mapped.kind === 'check') {
      const { check } = mapped;
      const { allowed, reason, policies, dryRun } = this.parts.engine.decide(check);
      return { allowed, reason, namespace: check.namespace, policies, check, dryRun };
    }
    const { namespace } = mapped;
    if (mapped.kind === 'public') return { allowed: true, reason: 'public', namespace, policies: [] };
    return { allowed: false, reason: mapped.refusal.reason, namespace, policies: [], detail: mapped.refusal.detail };
  }

  /** Encodes before it records, so that the log never tells of an answer that was not given. */
  private respond({ started, request }: Call, outcome: Outcome): Buffer {
    const { allowed, reason, policies, check } = outcome;
    const id = randomUUID();
    const letThrough = !allowed && this.parts.dryRun;
    const [first] = policies;
    const response = encodeAnswer({
      id,
      reason,
      letIn: allowed || letThrough,
      subject: allowed ? check?.subject : undefined,
      policy: first && `${first.namespace}/${first.spec.id}`,
    });
    const { subject, resource, action } = check ?? asSent(request);
    this.parts.recordDecision({
      entryPoint: 'envoy',
      id,
      header: (name) => request?.header(name) ?? undefined,
      namespace: outcome.namespace ?? '',
      subject,
      resource,
      action,
      allowed,
      reason,
      detail: outcome.detail,
      policies,
      letThrough,
      dryRun: outcome.dryRun,
      milliseconds: performance.now() - started,
    });
    return response;
  }

  private fail(call: Call, error: unknown): Buffer {
    this.parts.log.error({ err: error }, 'a check failed and was refused');
    return this.respond(call, this.decide(refused(new Refusal('internal_error', 'see the error logged before this'))));
  }
}

/** What the log shows where no check was made. A query, a fragment or a path parameter may hold a secret. */
function asSent(request: HttpRequest | undefined): Pick<Check, 'subject' | 'resource' | 'action'> {
  return {
    subject: request?.source.principal ?? '',
    resource: /^\/[^?#;]*/.exec(request?.target ?? '')?.[0] ?? '',
    action: request?.method ?? '',
  };
}
