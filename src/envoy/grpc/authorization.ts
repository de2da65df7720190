import type { sendUnaryData, Server, ServerUnaryCall } from '@grpc/grpc-js';
import type { Authorizer } from '../authorizer.ts';
import { addMethod, authorizationService } from './method.ts';

export const checkPath = `/${authorizationService}/Check`;

/**
 * How much of its time a costly check may spend waiting. Envoy resets each call that is late, and after about 1,000 quick
 * resets Node closes the connection, with everyone's calls on it.
 */
const shareOfDeadline = 0.25;

export function addAuthorization(server: Server, authorizer: Authorizer): void {
  addMethod(server, checkPath, 'unary', (call: ServerUnaryCall<Buffer, Buffer>, reply: sendUnaryData<Buffer>) => {
    const patience = (Number(call.getDeadline()) - Date.now()) * shareOfDeadline;
    const response = authorizer.check(call.request, patience);
    if (response instanceof Promise) void response.then((late) => reply(null, late));
    else reply(null, response);
  });
}
