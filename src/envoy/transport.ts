import { messageOf } from '../input/problem.ts';
import type { Authorizer, Transport } from '../request/authorizer.ts';
import { Refusal } from '../request/refusal.ts';
import { CheckRequest } from './wire/check-request.ts';
import { encodeAnswer } from './wire/check-response.ts';

export type ExtAuthzAuthorizer = Authorizer<Buffer, Buffer>;

/** Envoy's ext_authz: an encoded `CheckRequest` comes in, and an encoded `CheckResponse` goes out. */
export const extAuthz: Transport<Buffer, Buffer> = {
  entryPoint: 'envoy',
  decode(message, call) {
    try {
      return new CheckRequest(message, call);
    } catch (error) {
      return new Refusal('bad_request', `the message is not a CheckRequest: ${messageOf(error)}`);
    }
  },
  encode: encodeAnswer,
};
