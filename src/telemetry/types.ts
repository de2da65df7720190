import type { Logger as Pino } from 'pino';
import type { Almost, Verdict } from '../engine/decision.ts';
import type { RequestValues } from '../policy/attributes.ts';
import type { Spelling } from '../policy/check.ts';
import type { Flavor, Policy } from '../policy/model.ts';

export type Logger = Pick<Pino, 'debug' | 'info' | 'warn' | 'error' | 'fatal'>;

/** Why a call or a connection on the gRPC port got no answer. */
export type GrpcFailure = 'cancelled' | 'connection_dropped' | 'malformed' | 'wrong_protocol';

/** What else a decision may rest on, as far as the log may hold it. `ketogate replay` decides again from this. */
export interface DecisionDetails {
  readonly groups?: readonly string[] | undefined;
  readonly anonymous?: boolean | undefined;
  /** A REST check had claims, which the log never holds. */
  readonly withClaims?: boolean | undefined;
  /** That of a check on Keto's routes. */
  readonly flavor?: Flavor | undefined;
  /** Only the attributes that have a log field are read. */
  readonly request?: RequestValues | undefined;
  readonly viaWaypoint?: boolean | undefined;
  /** The kind of body that policies could read. The log holds nothing of it but an MCP message's method. */
  readonly body?: 'mcp' | 'json' | undefined;
  readonly mcpMethod?: string | undefined;
  /** The mapping made the resource something else than the path, or the action something else than the method. */
  readonly renamed?: boolean | undefined;
  /** Only where it is `renamed`, or from REST. Otherwise they follow from the path. */
  readonly spellings?: readonly Spelling[] | undefined;
}

export interface DecisionRecord {
  readonly entryPoint: 'envoy' | 'forward_auth' | 'rest';
  /** Given where the answer carries it too. Otherwise the log makes one, if it writes a line. */
  readonly id?: string | undefined;
  /** Looks up a request header. Only called for a log line or a span. */
  readonly header: (name: string) => string | undefined;
  /** Looks up the metadata of a gRPC call. Envoy puts a trace that it began only there. */
  readonly metadata?: ((name: string) => string | undefined) | undefined;
  /** Only called when a line is written. */
  readonly details?: () => DecisionDetails;
  readonly namespace: string;
  readonly subject: string;
  readonly resource: string;
  readonly action: string;
  /** The verdict itself, before the instance's dry-run lets the request through. */
  readonly allowed: boolean;
  /** From a fixed set, since it becomes a metric label. */
  readonly reason: string;
  /** Names the cause of a refusal. Never holds a query string, a token or a header's value. */
  readonly detail?: string | undefined;
  readonly policies: readonly Policy[];
  readonly almost?: readonly Almost[] | undefined;
  /** A denial that the instance's dry-run let through. */
  readonly letThrough?: boolean | undefined;
  /** What dry-run policies would have made of the check. */
  readonly dryRun?: Verdict | undefined;
  /** A filter's one record counts its resources, and names none. */
  readonly filter?: { readonly resources: number; readonly allowed: number } | undefined;
  readonly milliseconds: number;
}

/** Counts and logs one decision. Never throws and never waits. */
export type RecordDecision = (record: DecisionRecord) => void;

export interface Tracing {
  /** Records the decision in `next`, and as a span if its trace is sampled. */
  around(next: RecordDecision): RecordDecision;
  /** Sends the last spans, if the collector takes them soon. */
  stop(): Promise<void>;
}
