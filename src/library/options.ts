import * as z from 'zod';
import { configSchema, type Config } from '../config/schema.ts';
import { describeProblem, InputError } from '../input/problem.ts';
import { parseShape } from '../input/shape.ts';
import type { AuthorizerOptions, Logger } from './api.ts';
import { isLogger } from './log.ts';

type Hooks = Pick<AuthorizerOptions, 'logger' | 'onDecision' | 'signal'>;

const { dsn, policies, namespace, rootNamespace, kubernetes, mapping, publicNamespaces, checkBudget } =
  configSchema.shape;

/** The keys that concern deciding. Any other is refused, since it would have no effect. */
const optionsSchema = z.strictObject({
  dsn,
  policies,
  namespace,
  rootNamespace,
  kubernetes: kubernetes.unwrap().omit({ writeStatus: true }).optional(),
  mapping,
  publicNamespaces,
  checkBudget,
  logger: z.custom<Logger>(isLogger, 'expected an object with the methods debug, info, warn and error').optional(),
  onDecision: z.custom<Hooks['onDecision']>((value) => typeof value === 'function', 'expected a function').optional(),
  signal: z.instanceof(AbortSignal).optional(),
} satisfies Record<keyof AuthorizerOptions, z.ZodType>);

const missingRoot =
  'rootNamespace: is required with dsn "kubernetes", or the denies of the root namespace would be missed; ' +
  'name the namespace in which ketogate is installed';

/** Unlike `loadConfig`, it reads no file and no environment. Throws an `InputError` that names every mistake. */
export function readOptions(options: unknown): { config: Config; hooks: Hooks } {
  const parsed = parseShape(optionsSchema, options);
  if (!parsed.ok) throw new InputError(parsed.problems.map(describeProblem).join('\n'));
  const { logger, onDecision, signal, ...settings } = parsed.value;
  const { dsn = 'memory', namespace = 'default', rootNamespace = namespace } = settings;
  if (dsn === 'kubernetes' && settings.rootNamespace === undefined) throw new InputError(missingRoot);
  const defaults = configSchema.parse({});
  const kubernetes = { ...defaults.kubernetes, ...settings.kubernetes };
  return {
    config: { ...defaults, ...settings, kubernetes, dsn, namespace, rootNamespace },
    hooks: { logger, onDecision, signal },
  };
}
