import type { handleBidiStreamingCall, Server } from '@grpc/grpc-js';
import { load, type MessageTypeDefinition, type PackageDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { protoFiles, protoFolder } from '../protos.ts';

type Conversation = handleBidiStreamingCall<unknown, unknown>;

interface MessageDescriptor {
  name: string;
  readonly field: { readonly name: string; typeName: string }[];
  readonly nestedType: MessageDescriptor[];
  readonly options: { readonly mapEntry: boolean } | null;
}

interface FileDescriptor {
  readonly name: string;
  dependency: string[];
  readonly messageType: MessageDescriptor[];
  readonly service: unknown[];
}

const wellKnownTypes = 'google_protobuf.proto';

export async function addReflection(server: Server): Promise<void> {
  const loaded = await load(Object.values(protoFiles), { includeDirs: [protoFolder], keepCase: true });
  new ReflectionService(withStrictDescriptors(loaded)).addToServer({
    addService: (service, { ServerReflectionInfo }) =>
      server.addService(service, { ServerReflectionInfo: withBackpressure(ServerReflectionInfo as Conversation) }),
  });
}

/** The library would queue answers without end for a client that asks and does not read. */
function withBackpressure(converse: Conversation): Conversation {
  return (call) => {
    converse(call);
    call.on('drain', () => call.resume());
    call.on('data', () => {
      if (call.writableNeedDrain) call.pause();
    });
  };
}

/** proto-loader's descriptors list no imports and misname map entries, and clients such as grpcurl refuse them. */
function withStrictDescriptors(loaded: PackageDefinition): PackageDefinition {
  const { FileDescriptorProto } = descriptor;
  // Every message's definition carries all the files.
  const message = loaded['grpc.health.v1.HealthCheckRequest'] as MessageTypeDefinition<object, object>;
  const files = message.fileDescriptorProtos.map(
    (bytes) => FileDescriptorProto.decode(bytes) as unknown as FileDescriptor,
  );
  const shared = files.filter(({ service }) => service.length === 0).map(({ name }) => name);
  for (const file of files) {
    if (file.service.length > 0) file.dependency = shared;
    else if (file.name !== wellKnownTypes) file.dependency = [wellKnownTypes];
    file.messageType.forEach(nameMapEntries);
  }
  const fileDescriptorProtos = files.map((file) => Buffer.from(FileDescriptorProto.encode(file).finish()));
  return { all: { ...message, fileDescriptorProtos } };
}

/** The entries of `context_extensions` must be called `ContextExtensionsEntry`. */
function nameMapEntries(message: MessageDescriptor): void {
  for (const nested of message.nestedType) {
    const field = nested.options?.mapEntry && message.field.find(({ typeName }) => typeName === nested.name);
    if (!field) nameMapEntries(nested);
    else {
      const words = field.name.split('_').map((word) => word.charAt(0).toUpperCase() + word.slice(1));
      field.typeName = nested.name = `${words.join('')}Entry`;
    }
  }
}
