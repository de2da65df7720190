import { STATUS_CODES } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { messageOf } from '../input/problem.ts';
import { QueueFull } from '../net/queue.ts';
import { ApiError, busy } from '../request/apps/errors.ts';
import { StoreError, type StoreErrorCode } from '../store/contract.ts';
import type { Logger } from '../telemetry/types.ts';

const ownRoute = /^\/+(namespaces\/+[^/]+\/+)?(access\/+)?v1\//;

const storeStatuses: Record<StoreErrorCode, number> = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  conflict: 409,
  unavailable: 503,
};

export function sendError(log: Logger, thrown: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const error = asApiError(thrown);
  const where = { method: request.method, route: request.routeOptions.url };
  if (error.status === 500) log.error({ ...where, err: thrown }, 'a request failed');
  else if (thrown instanceof StoreError && error.status === 503) log.warn(where, error.message);
  if (error.status === 401) reply.header('www-authenticate', 'Bearer');
  // Closing on a body that is still coming would reset the connection, and the caller might never read the refusal.
  if (error.status === 413 || error.particulars.reason === 'busy') reply.removeHeader('connection');
  const requestId = request.headers['x-request-id']?.toString();
  reply.code(error.status).send(errorBody(error, !ownRoute.test(request.url), requestId));
}

/** Keto's API document has the fields at the top. Its releases before v0.5.7 put them under `error`. */
export function errorBody({ status, message, particulars }: ApiError, forKeto: boolean, request?: string): object {
  const fields = { code: status, status: STATUS_CODES[status], message, ...particulars, request };
  return forKeto ? { ...fields, error: fields } : fields;
}

function asApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof QueueFull) return busy(error.message);
  if (error instanceof StoreError) return new ApiError(storeStatuses[error.code], messageOf(error));
  return new ApiError(500, "internal error; see the server's log");
}
