import { describeIn, readDocuments } from '../input/document.ts';
import { describeProblem, InputError } from '../input/problem.ts';
import { parseShape } from '../input/shape.ts';
import { configSchema, type Config } from './schema.ts';

export interface ConfigFlags {
  readonly config?: string | undefined;
  readonly policies?: string[] | undefined;
  readonly dsn?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: string | undefined;
  readonly grpcPort?: string | undefined;
  readonly namespace?: string | undefined;
}

export interface LoadedConfig {
  readonly config: Config;
  readonly warnings: readonly string[];
}

/** Flags override the environment, which overrides the file. Rejects with an `InputError`. */
export async function loadConfig(flags: ConfigFlags, environment: NodeJS.ProcessEnv): Promise<LoadedConfig> {
  const [document] = flags.config === undefined ? [] : await readDocuments(flags.config);
  const parsed = parseShape(configSchema, document?.value ?? {});
  if (!parsed.ok) {
    throw new InputError(
      parsed.problems.map((p) => (document ? describeIn(document, p) : describeProblem(p))).join('\n'),
    );
  }
  const file = parsed.value;
  const namespace = flags.namespace ?? file.namespace ?? 'default';
  const config = {
    ...file,
    dsn: flags.dsn ?? environment.DSN ?? file.dsn ?? 'file:.ketogate',
    policies: flags.policies ?? file.policies,
    namespace,
    rootNamespace: file.rootNamespace ?? namespace,
    serve: { ...file.serve, host: flags.host ?? file.serve.host, port: Number(flags.port ?? file.serve.port) },
    grpc: { ...file.grpc, host: flags.host ?? file.grpc.host, port: Number(flags.grpcPort ?? file.grpc.port) },
  };
  return { config, warnings: [] };
}
