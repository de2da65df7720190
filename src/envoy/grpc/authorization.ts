import { status } from '@grpc/grpc-js';
import type { sendUnaryData, Server, ServerInterceptor, ServerUnaryCall } from '@grpc/grpc-js';
import type { ServerInterceptingCall, ServerInterceptingCallInterface } from '@grpc/grpc-js';
import type { Authorizer } from '../authorizer.ts';
import { Refusal } from '../refusal.ts';
import { addMethod, authorizationService } from './method.ts';

const checkPath = `/${authorizationService}/Check`;

export function addAuthorization(server: Server, authorizer: Authorizer): void {
  addMethod(server, checkPath, 'unary', (call: ServerUnaryCall<Buffer, Buffer>, reply: sendUnaryData<Buffer>) => {
    const response = authorizer.check(call.request);
    if (response instanceof Promise) void response.then((late) => reply(null, late));
    else reply(null, response);
  });
}

/**
 * grpc-js fails a call by itself when its message is too large, missing or badly compressed, and `failure_mode_allow`
 * would let that request through. This answers such a call with a denial instead. Those statuses bypass the hooks of
 * an interceptor, so it replaces the method of the call itself.
 */
export function denyInsteadOfFailing(authorizer: Authorizer): ServerInterceptor {
  return ({ path }, call) => {
    if (path === checkPath) replaceFailures(call, authorizer);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- only its interface is used
    return call as ServerInterceptingCall;
  };
}

function replaceFailures(call: ServerInterceptingCallInterface, authorizer: Authorizer): void {
  const sendStatus = call.sendStatus.bind(call);
  call.sendStatus = (ending) => {
    if (ending.code === status.OK || ending.code === status.DEADLINE_EXCEEDED) {
      sendStatus(ending);
      return;
    }
    const reason = ending.code === status.RESOURCE_EXHAUSTED ? 'too_large' : 'bad_request';
    const denial = authorizer.refuse(new Refusal(reason, ending.details.toLowerCase()));
    call.sendMessage(denial, () => sendStatus({ code: status.OK, details: 'OK' }));
    // Each further frame of the message fails again, and nothing may follow the denial.
    call.sendStatus = call.sendMessage = () => undefined;
  };
}
