import { messageOf } from '../input/problem.ts';
import { StoreError } from '../store/contract.ts';
import { hasStatus } from './api/client.ts';

/** What a failed request means for the caller on whose behalf it was made. */
export function refusalFor(error: unknown, token: string | undefined): StoreError {
  const message = messageOf(error);
  const options = { cause: error };
  if (hasStatus(error, 401) && token !== undefined) {
    return new StoreError('unauthenticated', 'the cluster does not accept this token', options);
  }
  if (hasStatus(error, 403)) return new StoreError('forbidden', message, options);
  if (hasStatus(error, 413) || (hasStatus(error, 500) && /too large|larger than max/.test(message))) {
    return new StoreError('invalid', 'the object is larger than the cluster can store; split it', options);
  }
  if (hasStatus(error, 400, 422) || (hasStatus(error, 404) && message.startsWith('namespaces '))) {
    return new StoreError('invalid', message, options);
  }
  return new StoreError('unavailable', `the request to the API server failed: ${message}`, options);
}
