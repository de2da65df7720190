import { once } from 'node:events';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connectGrpc, methods, type GrpcClient } from '../../support/grpc.ts';
import { startServer, type Server } from '../../support/ketogate.ts';

// Against the built program, whose bundle has to find proto/ and load the parser late.
let server: Server;
let grpc: GrpcClient;

beforeAll(async () => {
  server = await startServer();
  grpc = connectGrpc(server.grpc);
});
afterAll(async () => {
  grpc.close();
  await server.stop();
});

function reflect(version: string, ...requests: object[]): Promise<any[]> {
  const { path, requestSerialize, responseDeserialize } = methods.reflect;
  const call = grpc.client.makeBidiStreamRequest(path.replace('v1', version), requestSerialize, responseDeserialize);
  for (const request of requests) call.write(request);
  return call.end().toArray();
}

it.each(['v1', 'v1alpha'])('lists and describes the services over %s', async (version) => {
  const [list, found, missing] = await reflect(
    version,
    { listServices: '*' },
    { fileContainingSymbol: 'envoy.service.auth.v3.Authorization' },
    { fileContainingSymbol: 'absent' },
  );
  expect(list.listServicesResponse.service.map(({ name }: any) => name).sort()).toEqual([
    'envoy.service.auth.v3.Authorization',
    'grpc.health.v1.Health',
    'grpc.reflection.v1.ServerReflection',
  ]);
  const file: any = descriptor.FileDescriptorProto.decode(found.fileDescriptorResponse.fileDescriptorProto[0]);
  expect(file.service[0].method[0].name).toBe('Check');
  expect(missing.errorResponse.errorCode).toBe(5);
});

it('describes imports and maps as strict clients need them', async () => {
  const [found] = await reflect('v1', { fileContainingSymbol: 'envoy.service.auth.v3.CheckRequest' });
  const [file, ...imported] = found.fileDescriptorResponse.fileDescriptorProto.map((bytes: Buffer) =>
    descriptor.FileDescriptorProto.decode(bytes),
  );
  expect(imported.map(({ name }: any) => name).sort()).toEqual(file.dependency.sort());
  expect(imported.find(({ name }: any) => name === 'envoy_config_core_v3.proto').dependency).toEqual([
    'google_protobuf.proto',
  ]);
  const context = file.messageType.find(({ name }: any) => name === 'AttributeContext');
  expect(context.field.find(({ number }: any) => number === 10).typeName).toBe('ContextExtensionsEntry');
  expect(context.nestedType[0]).toMatchObject({ name: 'ContextExtensionsEntry', options: { mapEntry: true } });
});

it('answers every request of a long conversation', async () => {
  const requests = Array(200).fill({ fileContainingSymbol: 'envoy.service.auth.v3.Authorization' });
  expect(await reflect('v1', ...requests)).toHaveLength(200);
});

it('fails only the call that sends something else', async () => {
  const same = (bytes: Buffer) => bytes;
  const call = grpc.client.makeBidiStreamRequest(methods.reflect.path, same, same);
  const [error] = await once(call.end(Buffer.from([0xff])).resume(), 'error');
  expect(error.code).toBe(13);
  expect(await grpc.health()).toBe('SERVING');
});
