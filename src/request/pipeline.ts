import type { Almost, Decision, Verdict } from '../engine/decision.ts';
import { wasShed, whenDecided } from '../engine/fairness.ts';
import { quote } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import type { Check } from '../policy/check.ts';
import type { Policy } from '../policy/model.ts';
import type { McpCall } from './answer.ts';
import type { HttpRequest } from './http-request.ts';
import { refused, type Assumed, type Mapped, type Mapper } from './mapping/mapper.ts';
import type { Reason } from './reasons.ts';
import { Refusal } from './refusal.ts';

/** Whether the engine has what a check needs. By default it does. */
export interface PolicyState {
  /** Why checks must be refused right now, if they must. */
  readonly cannotDecide?: () => string | undefined;
  /** Whether the instance has all of that namespace's policies. */
  readonly holds?: (namespace: string) => boolean;
}

export interface PipelineParts extends PolicyState {
  readonly mapper: Pick<Mapper, 'map' | 'namespaceOf' | 'clientAddress' | 'mcpCallOf' | 'identities'>;
  /** A costly check may wait for `patience` milliseconds. */
  readonly decide: (check: Check, patience?: number) => Decision | Promise<Decision>;
  readonly decideBatch: (checks: readonly Check[]) => Steps<Decision[]>;
}

/** The end of a request's way: the engine's verdict, a public route, or a refusal. */
export interface Outcome {
  readonly allowed: boolean;
  readonly reason: Reason;
  readonly namespace: string | undefined;
  readonly policies: readonly Policy[];
  /** Absent where the request never became a check. */
  readonly check?: Check | undefined;
  /** The check of a request without an identity, where no public policy let it in. */
  readonly anonymousCheck?: Check | undefined;
  readonly almost?: readonly Almost[] | undefined;
  readonly dryRun?: Verdict | undefined;
  readonly detail?: string | undefined;
  /** For the backend, from the token's claims. */
  readonly headers?: ReadonlyMap<string, string> | undefined;
  readonly challenge?: boolean | undefined;
  /** The denial comes from load, not from the policies. */
  readonly wasShed?: boolean | undefined;
}

export const deniedWithoutIdentity = 'the request has no identity, and a policy denies such requests here';

/**
 * The way from a request to its outcome, for every transport and command: `map` an HTTP request or `admit` a ready-made
 * check, then `decide`. Each step returns a promise only if it has to wait.
 */
export class Pipeline {
  private readonly parts: PipelineParts;

  constructor(parts: PipelineParts) {
    this.parts = parts;
  }

  map(request: HttpRequest, assumed?: Assumed, patience?: number): Mapped | Promise<Mapped> {
    const mapped = this.unready(request) ?? this.parts.mapper.map(request, assumed, patience);
    // The instance may have turned unready during a wait for a key or a body.
    return mapped instanceof Promise ? mapped.then((late) => this.unready(request) ?? late) : mapped;
  }

  admit(check: Check): Mapped {
    const refusal = this.refusalIn(check.namespace);
    return refusal ? refused(refusal, check.namespace) : { kind: 'check', check };
  }

  decide(mapped: Mapped, patience?: number): Outcome | Promise<Outcome> {
    if (mapped.kind === 'refused') return outcomeOfRefusal(mapped.refusal, mapped.namespace);
    if (mapped.kind === 'public') return { allowed: true, reason: 'public', namespace: mapped.namespace, policies: [] };
    const { check, otherwise, headers } = mapped;
    return whenDecided(this.parts.decide(check, patience), (decision) => {
      if (!otherwise || decision.allowed) return outcomeOf(check, decision, headers);
      return {
        ...outcomeOfRefusal(otherwise, check.namespace),
        ...(decision.reason === 'explicit_deny' && { policies: decision.policies, detail: deniedWithoutIdentity }),
        challenge: otherwise.challenge,
        anonymousCheck: check,
        dryRun: decision.dryRun?.allowed ? decision.dryRun : undefined,
      };
    });
  }

  /** Decides checks of one namespace from one state of the policies, or refuses them all. */
  *decideBatch(namespace: string, checks: readonly Check[]): Steps<Outcome[] | Refusal> {
    const decisions = this.refusalIn(namespace) ?? (yield* this.parts.decideBatch(checks));
    if (decisions instanceof Refusal) return decisions;
    // The instance may have turned unready at a pause.
    return this.refusalIn(namespace) ?? decisions.map((decision, at) => outcomeOf(checks[at] as Check, decision));
  }

  /** Why the engine's view of a namespace cannot be trusted right now, if it cannot. */
  refusalIn(namespace: string): Refusal | undefined {
    const why = this.parts.cannotDecide?.();
    if (why !== undefined) return new Refusal('not_ready', why);
    if (this.parts.holds?.(namespace) ?? true) return undefined;
    return new Refusal('no_namespace', `this instance does not hold the namespace ${quote(namespace)}`);
  }

  clientAddress(request: HttpRequest): string | undefined {
    return this.parts.mapper.clientAddress(request);
  }

  /** `undefined` unless the request is on an MCP route. It never throws, since it also words the answer to an exception. */
  mcpCallOf(request: HttpRequest): McpCall | undefined {
    try {
      return this.parts.mapper.mcpCallOf(request);
    } catch {
      return undefined;
    }
  }

  challengeParametersIn(namespace: string | undefined): string | undefined {
    return namespace === undefined ? undefined : this.parts.mapper.identities.challengeParametersIn(namespace);
  }

  /** The refusal names the namespace, which may be in dry-run. */
  private unready(request: HttpRequest): Mapped | undefined {
    const why = this.parts.cannotDecide?.();
    return why === undefined
      ? undefined
      : refused(new Refusal('not_ready', why), this.parts.mapper.namespaceOf(request));
  }
}

function outcomeOf(check: Check, decision: Decision, headers?: Outcome['headers']): Outcome {
  const { allowed, reason, policies, dryRun, detail } = decision;
  return {
    allowed,
    reason,
    namespace: check.namespace,
    policies,
    almost: decision.almost,
    check,
    dryRun,
    detail,
    headers,
    wasShed: wasShed(decision),
  };
}

export function outcomeOfRefusal({ reason, detail }: Refusal, namespace?: string): Outcome {
  return { allowed: false, reason, namespace, policies: [], detail };
}
