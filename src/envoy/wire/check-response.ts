import { denialFor, escapeHeader, statusOf, subjectHeader, type Answer } from '../../request/answer.ts';
import { reasons, type Reason } from '../../request/reasons.ts';
import { bytesOf, message, number, text, type Encoded } from './write.ts';

const overwrite = 2;
const permissionDenied = 7;
const unauthenticated = 16;

/** A `HeaderValueOption`, which is field 2 of both the ok and the denied response. */
function setHeader(name: string, value: string): Encoded {
  return message(2, message(1, message(1, name) + message(2, value)) + number(3, overwrite));
}

function metadataField(key: string, value: string): Encoded {
  return message(1, message(1, key) + message(2, text(3, value)));
}

/** Envoy takes a response with no status for an allow, so a denial always has both its statuses. */
function deniedResponse(answer: Answer): Encoded {
  const { reason } = answer;
  const { status, headers, body } = denialFor(reason, answer.custom?.status ?? statusOf(answer), answer);
  const grpcStatus = number(1, status === 401 ? unauthenticated : permissionDenied) + text(2, reason);
  const headerFields = Object.entries(headers).map(([name, value]) => setHeader(name, value));
  return message(1, grpcStatus) + message(2, message(1, number(1, status)) + headerFields.join('') + text(3, body));
}

function byReason<Value>(encode: (reason: Reason) => Value): Record<Reason, Value> {
  return Object.fromEntries(reasons.map((reason) => [reason, encode(reason)])) as Record<Reason, Value>;
}

/** Plain denials of one reason differ only in their id, and ids are of one length. So the rest is encoded once. */
const anyId = '00000000-0000-0000-0000-000000000000';
const aroundIds = byReason((reason) => deniedResponse({ id: anyId, reason, letIn: false }).split(anyId));

function denial(answer: Answer): Encoded {
  const { id, reason, challenge, challengeParameters, mcpCall, custom } = answer;
  const isPlain = !challenge && !challengeParameters && !mcpCall && !custom && id.length === anyId.length;
  return isPlain ? aroundIds[reason].join(id) : deniedResponse(answer);
}

const statusOk = message(1, '');
const reasonFields = byReason((reason) => metadataField('reason', reason));

function setOrRemove(name: string, value: string | undefined): Encoded {
  return value === undefined ? text(5, name) : setHeader(name, value);
}

function okResponse({ subject, headers }: Answer): Encoded {
  let changes = setOrRemove(subjectHeader, subject === undefined ? undefined : escapeHeader(subject));
  // Envoy takes an empty value for no change, which would let the client's copy pass.
  if (headers) for (const [name, value] of headers) changes += setOrRemove(name, value || undefined);
  return statusOk + message(3, changes);
}

/** A `CheckResponse` of proto/envoy/service/auth/v3. */
export function encodeAnswer(answer: Answer): Buffer {
  const { id, reason, letIn, policy } = answer;
  const response = letIn ? okResponse(answer) : denial(answer);
  const policyField = policy === undefined ? '' : metadataField('policy', policy);
  return bytesOf(response + message(4, reasonFields[reason] + policyField + metadataField('decision_id', id)));
}
