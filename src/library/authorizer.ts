import * as z from 'zod';
import { namespaceSchema } from '../input/namespace.ts';
import { parseShape } from '../input/shape.ts';
import { check } from '../request/apps/check.ts';
import type { Call, Decider } from '../request/apps/decider.ts';
import { accepted, ApiError } from '../request/apps/errors.ts';
import { explain, type ExplainCall } from '../request/apps/explain.ts';
import { filter } from '../request/apps/filter.ts';
import { lineOf } from '../telemetry/decision-log.ts';
import type { Logger, RecordDecision } from '../telemetry/types.ts';
import type { Authorizer, AuthorizerError, AuthorizerOptions } from './api.ts';
import { bodyOf } from './body.ts';
import { callSafely } from './log.ts';

const callOptionsSchema = z.strictObject({ namespace: namespaceSchema.optional() });

const noHeader = (): undefined => undefined;
/** The app holds the policies in its own memory, so there is nothing to hide from it. */
const mayReadAll = (): Promise<boolean> => Promise.resolve(true);

/** The routes of `/v1`, as functions. */
export function authorizerFor(decider: Decider, close: () => Promise<void>): Authorizer {
  function callOf(options: unknown): Call & ExplainCall {
    const named = options === undefined ? undefined : accepted(parseShape(callOptionsSchema, options)).namespace;
    const namespace = named ?? decider.config.namespace;
    return { namespace, isDefaultNamespace: named === undefined, header: noHeader, mayRead: mayReadAll };
  }
  const asking =
    <Answer>(answer: (decider: Decider, call: Call & ExplainCall, body: unknown) => Answer | Promise<Answer>) =>
    async (question: unknown, options?: unknown): Promise<Answer> => {
      try {
        return await answer(decider, callOf(options), bodyOf(question));
      } catch (error) {
        throw error instanceof ApiError ? publicError(error) : error;
      }
    };
  return {
    check: asking(check),
    filter: asking(filter),
    explain: asking(async (...asked) => copied(await explain(...asked))),
    close,
  };
}

export function recordTo(onDecision: AuthorizerOptions['onDecision'], log: Logger): RecordDecision {
  if (!onDecision) return () => undefined;
  const report = (error: unknown): void => log.error({ err: error }, 'onDecision failed');
  return (record) => callSafely(() => onDecision(copied(lineOf(record))), report);
}

/** Some lists in an answer belong to a policy or a cached identity, which the app must not be able to change. */
function copied<Value extends object>(value: Value): Value {
  return JSON.parse(JSON.stringify(value)) as Value;
}

function publicError({ status, message, particulars }: ApiError): AuthorizerError {
  return Object.assign(new Error(message), { name: 'AuthorizerError', code: status }, copied(particulars));
}
