import { STATUS_CODES } from 'node:http';
import type { Reason } from './reasons.ts';

/** What a proxy is told about a request, before a transport encodes it. */
export interface Answer {
  readonly id: string;
  readonly reason: Reason;
  /** The request was allowed, or dry-run lets it through. */
  readonly letIn: boolean;
  /** For the backend. Only a subject that a policy allowed is vouched for. */
  readonly subject?: string | undefined;
  /** Each header that carries claims. One without a value must not reach the backend as the client sent it. */
  readonly headers?: readonly (readonly [name: string, value: string | undefined])[] | undefined;
  /** A request without an identity is asked for a token. */
  readonly challenge?: boolean | undefined;
  /** The first policy that decided, as `namespace/id`. */
  readonly policy?: string | undefined;
  /** For a 401: what `WWW-Authenticate` says beyond the scheme and the error. */
  readonly challengeParameters?: string | undefined;
  /** For a denial on an MCP route, which is a JSON-RPC error. */
  readonly mcpCall?: McpCall | undefined;
  readonly custom?: CustomDenial | undefined;
}

/** What the config's `denials` change in a denial. */
export interface CustomDenial {
  /** 302, or from 400 to 499. */
  readonly status?: number | undefined;
  readonly headers: HttpResponse['headers'];
  readonly body?: string | undefined;
}

export interface McpCall {
  /** The request's `id`, as JSON text. */
  readonly id: string;
  /** The error's code, where MCP has one for the cause. */
  readonly code?: number;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

export const subjectHeader = 'x-ketogate-subject';
export const decisionIdHeader = 'x-ketogate-decision-id';

const statuses: Partial<Record<Reason, number>> = { bad_path: 400, bad_body: 400, bad_token: 401, not_ready: 503 };

export function statusOf({ reason, challenge }: Pick<Answer, 'reason' | 'challenge'>): number {
  return challenge ? 401 : (statuses[reason] ?? 403);
}

/** What the client gets. */
export function denialFor(reason: Reason, status: number, answer?: Answer): HttpResponse {
  const parameters = [reason === 'bad_token' && 'error="invalid_token"', answer?.challengeParameters].filter(Boolean);
  return {
    status,
    headers: {
      'content-type': 'application/json',
      ...(answer && { [decisionIdHeader]: answer.id }),
      ...(status === 401 && { 'www-authenticate': `Bearer ${parameters.join(', ')}`.trimEnd() }),
      ...answer?.custom?.headers,
    },
    body: answer?.mcpCall
      ? jsonRpcError(answer, answer.mcpCall, status)
      : (answer?.custom?.body ?? defaultBody(reason, status, answer?.id)),
  };
}

function defaultBody(reason: Reason, status: number, id: string | undefined): string {
  return `${JSON.stringify({ error: { code: status, status: STATUS_CODES[status], reason, id } })}\n`;
}

const invalidRequest = -32600;

/** JSON-RPC leaves the codes outside its own range to applications, so most errors have the status as their code. */
function jsonRpcError({ reason, id }: Answer, call: McpCall, status: number): string {
  const code = call.code ?? (reason === 'bad_body' ? invalidRequest : status);
  const error = { code, message: `${STATUS_CODES[status] ?? ''}: ${reason}`, data: { reason, id } };
  return `{"jsonrpc":"2.0","id":${call.id},"error":${JSON.stringify(error)}}\n`;
}

/** Percent-encodes what a header cannot hold, and `%` itself, so that no two values look the same. */
export function escapeHeader(value: string): string {
  return value.replace(/[^ -$&-~]|^ | $/gu, encodeURIComponent);
}
