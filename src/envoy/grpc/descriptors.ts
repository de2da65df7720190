import { load, type ServiceDefinition } from '@grpc/proto-loader';
// The package's own entry finds its .proto files by `__dirname`, which a bundle does not have.
import { ReflectionV1Implementation } from '@grpc/reflection/build/src/implementations/reflection-v1.js';
import { protoFiles, protoFolder } from '../protos.ts';

/** Gives the function that answers an encoded `ServerReflectionRequest`. */
export async function loadReflection(): Promise<(request: Buffer) => Buffer> {
  const includeDirs = [protoFolder];
  const described = new ReflectionV1Implementation(
    await load(Object.values(protoFiles), { includeDirs, keepCase: true }),
  );
  const own = await load(protoFiles.reflection, { includeDirs, oneofs: true });
  const method = (own['grpc.reflection.v1.ServerReflection'] as ServiceDefinition).ServerReflectionInfo;
  if (!method) throw new Error('reflection.proto has no ServerReflectionInfo');
  return (request) =>
    method.responseSerialize(described.handleServerReflectionRequest(method.requestDeserialize(request)));
}
