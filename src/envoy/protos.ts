import { fileURLToPath } from 'node:url';

/** This file stands two folders deep, as the bundle does. */
export const protoFolder = fileURLToPath(new URL('../../proto', import.meta.url));

export const protoFiles = {
  authorization: 'envoy/service/auth/v3/external_auth.proto',
  health: 'grpc/health/v1/health.proto',
  reflection: 'grpc/reflection/v1/reflection.proto',
};
