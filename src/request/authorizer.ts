import { randomUUID } from 'node:crypto';
import { qualifiedId } from '../policy/packed.ts';
import type { DecisionRecord, Logger, RecordDecision } from '../telemetry/types.ts';
import { statusOf, type Answer } from './answer.ts';
import type { Denials } from './denials/denials.ts';
import type { HttpRequest, ProxyCall } from './http-request.ts';
import { LookalikeHeaders } from './lookalike-headers.ts';
import { outcomeOfRefusal, type Outcome, type Pipeline } from './pipeline.ts';
import { asSent, recordOf } from './record.ts';
import { Refusal } from './refusal.ts';

/** All that is particular to one protocol between a proxy and us. */
export interface Transport<Message, Response> {
  readonly entryPoint: DecisionRecord['entryPoint'];
  decode(message: Message, proxyCall?: ProxyCall): HttpRequest | Refusal;
  /** There is no message if the call did not get as far as one. */
  encode(answer: Answer, message?: Message): Response;
}

export interface AuthorizerParts {
  readonly pipeline: Pipeline;
  readonly dryRun: boolean;
  readonly dryRunNamespaces?: ReadonlySet<string>;
  /** The headers that carry claims to the backend, or API keys that must not reach it. */
  readonly claimHeaders?: readonly string[];
  readonly denials?: Denials | undefined;
  readonly recordDecision: RecordDecision;
  readonly log: Pick<Logger, 'error'>;
}

/** One call on its way to an answer. There is no request if the message could not be read. */
interface Call<Message> {
  readonly message?: Message;
  readonly proxyCall?: ProxyCall | undefined;
  readonly started: number;
  request: HttpRequest | undefined;
}

type DenialWording = Pick<Answer, 'challengeParameters' | 'mcpCall' | 'custom'>;

const noDenial: DenialWording = {};

/**
 * Answers a proxy: decode, map, decide, apply dry-run, encode, record. It never throws or rejects, since a proxy may
 * take an error for an allow, as Envoy does under `failure_mode_allow`.
 */
export class Authorizer<Message, Response> {
  private readonly transport: Transport<Message, Response>;
  private readonly parts: AuthorizerParts;
  private readonly lookalikes: LookalikeHeaders;

  constructor(transport: Transport<Message, Response>, parts: AuthorizerParts) {
    this.transport = transport;
    this.parts = parts;
    this.lookalikes = new LookalikeHeaders(parts.claimHeaders ?? []);
  }

  /** A costly check waits `patience` milliseconds at most. */
  check(message: Message, patience?: number, proxyCall?: ProxyCall): Response | Promise<Response> {
    const call: Call<Message> = { message, proxyCall, started: performance.now(), request: undefined };
    try {
      const outcome = this.decide(call, message, patience);
      if (!(outcome instanceof Promise)) return this.respond(call, outcome);
      return outcome.then((late) => this.respond(call, late)).catch((error: unknown) => this.fail(call, error));
    } catch (error) {
      return this.fail(call, error);
    }
  }

  /** The answer to a call whose message did not get this far. */
  refuse(refusal: Refusal): Response {
    return this.respond({ started: performance.now(), request: undefined }, outcomeOfRefusal(refusal));
  }

  private decide(call: Call<Message>, message: Message, patience?: number): Outcome | Promise<Outcome> {
    const { pipeline } = this.parts;
    const request = this.transport.decode(message, call.proxyCall);
    if (request instanceof Refusal) return outcomeOfRefusal(request);
    call.request = request;
    const mapped = pipeline.map(request, undefined, patience);
    if (!(mapped instanceof Promise)) return pipeline.decide(mapped, patience);
    return mapped.then((late) => pipeline.decide(late, patience));
  }

  /** Encodes before it records, so that the log never tells of an answer that was not given. */
  private respond({ message, started, request }: Call<Message>, outcome: Outcome): Response {
    const { allowed, reason, policies, check } = outcome;
    const id = randomUUID();
    const letThrough = !allowed && this.isInDryRun(outcome);
    const [first] = policies;
    // After an exception the request is left alone, since reading it may throw again.
    const replaced = this.headersToReplace(letThrough && reason !== 'internal_error' ? request : undefined);
    const letIn = allowed || letThrough;
    const { pipeline } = this.parts;
    const denial = letIn ? noDenial : this.wordDenial(id, outcome, request);
    const answer: Answer = {
      id,
      reason,
      letIn,
      subject: allowed && !check?.isAnonymous ? check?.subject : undefined,
      headers: replaced?.map((name) => [name, allowed ? outcome.headers?.get(name) : undefined]),
      challenge: outcome.challenge,
      policy: first && qualifiedId(first),
      challengeParameters: denial.challengeParameters,
      mcpCall: denial.mcpCall,
      custom: denial.custom,
    };
    const response = this.transport.encode(answer, message);
    this.parts.recordDecision(
      recordOf(check ?? asSent(request, outcome.anonymousCheck), outcome, {
        entryPoint: this.transport.entryPoint,
        id,
        header: (name) => request?.header(name) ?? undefined,
        request,
        pipeline,
        letThrough,
        milliseconds: performance.now() - started,
      }),
    );
    return response;
  }

  private wordDenial(id: string, outcome: Outcome, request: HttpRequest | undefined): DenialWording {
    const { pipeline, denials } = this.parts;
    const { reason, namespace } = outcome;
    const mcpCall = request && pipeline.mcpCallOf(request);
    const custom = denials?.customize({ id, reason, namespace, request, isMcp: mcpCall !== undefined });
    const mayChallenge = statusOf(outcome) === 401 || custom?.status === 401;
    return {
      challengeParameters: mayChallenge ? pipeline.challengeParametersIn(namespace) : undefined,
      mcpCall,
      custom,
    };
  }

  /** A request that dry-run lets through may carry look-alikes, for which any other is refused. */
  private headersToReplace(letThrough: HttpRequest | undefined): readonly string[] | undefined {
    const { claimHeaders } = this.parts;
    return letThrough ? [...(claimHeaders ?? []), ...this.lookalikes.sentIn(letThrough)] : claimHeaders;
  }

  /** A request whose namespace is not known may be for one that is enforced. */
  private isInDryRun({ namespace }: Outcome): boolean {
    const { dryRun, dryRunNamespaces } = this.parts;
    return dryRun || (namespace !== undefined && dryRunNamespaces?.has(namespace) === true);
  }

  private fail(call: Call<Message>, error: unknown): Response {
    this.parts.log.error({ err: error }, 'a check failed and was refused');
    return this.respond(call, outcomeOfRefusal(new Refusal('internal_error', 'see the error logged before this')));
  }
}
