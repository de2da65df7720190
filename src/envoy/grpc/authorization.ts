import type { sendUnaryData, Server, ServerUnaryCall } from '@grpc/grpc-js';
import type { Authorizer } from '../authorizer.ts';
import { addMethod, authorizationService } from './method.ts';

export const checkPath = `/${authorizationService}/Check`;

export function addAuthorization(server: Server, authorizer: Authorizer): void {
  addMethod(server, checkPath, 'unary', (call: ServerUnaryCall<Buffer, Buffer>, reply: sendUnaryData<Buffer>) => {
    const response = authorizer.check(call.request);
    if (response instanceof Promise) void response.then((late) => reply(null, late));
    else reply(null, response);
  });
}
