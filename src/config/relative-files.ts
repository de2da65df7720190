import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { isMapping } from '../input/shape.ts';

/** It may be missing at first, and is then expected beside the config. */
const apiKeyFile = 'mapping.identity.*.apiKey.file';

/** The keys that name a file or folder to read; `*` is each item of a list. What is written to, such as `dsn`, never moves. */
const fileKeys = [
  'policies.*',
  'mapping.identity.*.jwt.jwks',
  'mapping.identity.*.jwt.caFile',
  'mapping.identity.*.jwt.tokenFile',
  'mapping.identity.*.introspection.clientSecretFile',
  'mapping.identity.*.introspection.caFile',
  apiKeyFile,
  'serve.admin.tokenFile',
  'serve.tls.cert.path',
  'serve.tls.key.path',
  'grpc.tls.cert.path',
  'grpc.tls.key.path',
  'grpc.tls.clientCa.path',
];

/** Points each relative path that is missing from the working folder at the file beside the config, if there is one. */
export function withFilesBeside(configFile: string, settings: unknown): unknown {
  const find = (path: string, key: string): string => {
    if (path === '' || isAbsolute(path) || existsSync(path)) return path;
    const beside = join(dirname(configFile), path);
    return key === apiKeyFile || existsSync(beside) ? beside : path;
  };
  return fileKeys.reduce((all, key) => replaceAt(all, key.split('.'), (path) => find(path, key)), settings);
}

function replaceAt(value: unknown, [step, ...rest]: readonly string[], replace: (text: string) => string): unknown {
  if (step === undefined) return typeof value === 'string' ? replace(value) : value;
  if (step === '*') return Array.isArray(value) ? value.map((item) => replaceAt(item, rest, replace)) : value;
  return isMapping(value) && step in value ? { ...value, [step]: replaceAt(value[step], rest, replace) } : value;
}
