// The most that @grpc/grpc-js can do: an ext_authz server that reads nothing and allows everything.
import { Server, ServerCredentials, type handleUnaryCall } from '@grpc/grpc-js';

const asItIs = (bytes: Buffer): Buffer => bytes;
const method = {
  path: '/envoy.service.auth.v3.Authorization/Check',
  requestStream: false,
  responseStream: false,
  requestSerialize: asItIs,
  requestDeserialize: asItIs,
  responseSerialize: asItIs,
  responseDeserialize: asItIs,
};
const statusOk = Buffer.from([0x0a, 0x00]);
const check: handleUnaryCall<Buffer, Buffer> = (_, reply) => reply(null, statusOk);

const server = new Server({ 'grpc.enable_channelz': 0 });
server.addService({ check: method }, { check });
server.bindAsync(`127.0.0.1:${process.argv[2] ?? ''}`, ServerCredentials.createInsecure(), (error) => {
  if (error) throw error;
});
