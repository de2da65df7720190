import { describePath, describeProblem, type Parsed, type Problem } from '../../input/problem.ts';
import type { Refusal } from '../refusal.ts';

interface Particulars {
  /** One word for programs to tell causes apart by, where the status does not. */
  readonly reason?: string | undefined;
  readonly details?: readonly object[] | undefined;
}

/** Thrown in place of an answer, with the HTTP status that REST gives for it. The caller reads the message. */
export class ApiError extends Error {
  readonly status: number;
  readonly particulars: Particulars;

  constructor(status: number, message: string, particulars: Particulars = {}) {
    super(message);
    this.status = status;
    this.particulars = particulars;
  }
}

const mostDetails = 20;

export function badInput(problems: readonly Problem[]): ApiError {
  const more = problems.length > 1 ? ` (and ${problems.length - 1} more)` : '';
  const details = problems
    .slice(0, mostDetails)
    .map(({ path, message, help }) => ({ field: describePath(path), message, help }));
  return new ApiError(400, problems.slice(0, 1).map(describeProblem).join('') + more, { details });
}

/** Load was shed. The same request may pass later. */
export function busy(cause: string): ApiError {
  return new ApiError(503, `${cause}; try again`, { reason: 'busy' });
}

/** The value, or else a 400 that names what is wrong. */
export function accepted<Value>(parsed: Parsed<Value>): Value {
  if (!parsed.ok) throw badInput(parsed.problems);
  return parsed.value;
}

/** For a refusal that is about this instance, and says nothing of the caller's rights. */
export function errorFor({ reason, detail }: Refusal): ApiError {
  if (reason === 'no_namespace') return new ApiError(404, `${detail}; ask one that does`, { reason });
  return new ApiError(503, `not ready: ${detail}`, { reason });
}
