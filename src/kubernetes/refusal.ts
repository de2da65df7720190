import { messageOf } from '../input/problem.ts';
import { StoreError } from '../store/contract.ts';
import { hasStatus } from './api/client.ts';

function isTooLarge(error: unknown): boolean {
  return hasStatus(error, 413) || (hasStatus(error, 500) && /too large|larger than max/.test(error.message));
}

/** Whether the fault lies in what was sent, so that sending it again cannot help. */
export function isRefusedObject(error: unknown): boolean {
  return isTooLarge(error) || hasStatus(error, 400, 422);
}

/** What a failed request means for the caller on whose behalf it was made. */
export function refusalFor(error: unknown, token: string | undefined): StoreError {
  const message = messageOf(error);
  const options = { cause: error };
  if (hasStatus(error, 401) && token !== undefined) {
    return new StoreError('unauthenticated', 'the cluster does not accept this token', options);
  }
  if (hasStatus(error, 403)) return new StoreError('forbidden', message, options);
  if (isTooLarge(error)) {
    return new StoreError('invalid', 'the object is larger than the cluster can store; split it', options);
  }
  if (isRefusedObject(error) || (hasStatus(error, 404) && message.startsWith('namespaces '))) {
    return new StoreError('invalid', message, options);
  }
  return new StoreError('unavailable', `the request to the API server failed: ${message}`, options);
}
