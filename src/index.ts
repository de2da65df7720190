import type * as Api from './library/api.ts';
import { authorizerFor, recordTo } from './library/authorizer.ts';
import { logTo } from './library/log.ts';
import { readOptions } from './library/options.ts';
import { Runtime } from './library/runtime.ts';

/** The package's one export. `library/api.ts` has its types and their documentation. */
export const createAuthorizer: typeof Api.createAuthorizer = async (options = {}) => {
  const { config, hooks } = readOptions(options);
  const log = logTo(hooks.logger);
  const runtime = await Runtime.start(config, log, hooks.signal);
  const { assembly, warnings } = runtime;
  const decider = { ...assembly, warnings, config, recordDecision: recordTo(hooks.onDecision, log) };
  return authorizerFor(decider, () => runtime.stop());
};
