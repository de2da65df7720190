import { readFile } from 'node:fs/promises';
import type * as z from 'zod';
import { describeIn, type Document } from '../input/document.ts';
import { describeProblem, InputError, quote, type Problem } from '../input/problem.ts';
import { isMapping, parseShape } from '../input/shape.ts';
import { hasMisplacedStar, originHelp } from '../net/origin.ts';
import { readConfigFile } from './file.ts';
import { normalizeLogSettings, withoutKetoOnlyKeys } from './keto.ts';
import { convertedFromText, fromEnvironment, fromFlags, type ConfigFlags, type Override } from './overrides.ts';
import { withFilesBeside } from './relative-files.ts';
import { configSchema, type Config } from './schema.ts';

export type { ConfigFlags };

type Settings = z.output<typeof configSchema>;

export interface LoadedConfig {
  readonly config: Config;
  readonly warnings: readonly string[];
  /** False where `rootNamespace` only has its default. */
  readonly rootIsNamed: boolean;
  /** Whether a file or a variable says how requests are mapped, if only by leaving the defaults. */
  readonly mappingIsKnown: boolean;
}

const podNamespaceFile = '/var/run/secrets/kubernetes.io/serviceaccount/namespace';

/** Flags override the environment, which overrides the file. Rejects with an `InputError`. */
export async function loadConfig(flags: ConfigFlags, environment: NodeJS.ProcessEnv): Promise<LoadedConfig> {
  const document = await readConfigFile(flags.config, environment.HOME);
  const warnings: string[] = [];
  if (document && flags.config === undefined) warnings.push(`no --config was given, so ${document.file} is read`);

  const overrides = [...fromEnvironment(environment), ...fromFlags(flags)];
  const written = document ? withFilesBeside(document.file, withoutKetoOnlyKeys(document, warnings)) : {};
  const settings = parseSettings(written, overrides, document);
  for (const origin of settings.serve.cors.allowed_origins.filter(hasMisplacedStar)) {
    warnings.push(`serve.cors.allowed_origins: ${quote(origin)} matches no origin; ${originHelp}`);
  }
  const inPod = Boolean(environment.KUBERNETES_SERVICE_HOST);
  const namespace = settings.namespace ?? (inPod ? await podNamespace() : 'default');
  const dsn = settings.dsn ?? defaultDsn(environment, inPod, warnings);
  const config = { ...settings, dsn, namespace, rootNamespace: settings.rootNamespace ?? namespace };
  const mappingIsKnown = document !== undefined || overrides.some(({ path }) => path[0] === 'mapping');
  return { config, warnings, rootIsNamed: settings.rootNamespace !== undefined, mappingIsKnown };
}

/** What a file says by itself, wherever it lies and whatever overrides it. Throws an `InputError`. */
export function settingsIn(document: Document | undefined): Settings {
  return parseSettings(document ? withoutKetoOnlyKeys(document, []) : {}, [], document);
}

function parseSettings(written: unknown, overrides: readonly Override[], document: Document | undefined): Settings {
  const merged = [...convertedFromText(written), ...overrides].reduce<unknown>(
    (all, { path, value }) => withValue(all, path, value),
    written,
  );
  const parsed = parseShape(configSchema, normalizeLogSettings(merged));
  if (parsed.ok) return parsed.value;
  throw new InputError(parsed.problems.map((problem) => locate(problem, overrides, document)).join('\n'));
}

function defaultDsn({ DATABASE_URL }: NodeJS.ProcessEnv, inPod: boolean, warnings: string[]): string {
  if (!DATABASE_URL) return inPod ? 'kubernetes' : 'file:.ketogate';
  warnings.push("no dsn is set, so DATABASE_URL, Keto's older name for it, is used; set DSN instead");
  return DATABASE_URL;
}

async function podNamespace(): Promise<string> {
  return (await readFile(podNamespaceFile, 'utf8').catch(() => '')).trim() || 'default';
}

function withValue(section: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  const present = section ?? {};
  return isMapping(present) ? { ...present, [key]: withValue(present[key], rest, value) } : section;
}

/** Names the flag, the variable or the line that a problem comes from. */
function locate(problem: Problem, overrides: readonly Override[], document: Document | undefined): string {
  const override = overrides.findLast(({ path }) => path.every((step, depth) => problem.path[depth] === step));
  if (override) return `${override.origin}: ${describeProblem(problem)}`;
  return document ? describeIn(document, problem) : describeProblem(problem);
}
