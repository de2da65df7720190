import { vias, type Scope, type Via } from '../../analysis/ways/way.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { fromEnvironment } from '../../config/overrides.ts';
import { InputError, quote } from '../../input/problem.ts';
import type { SettingsFlags } from './workspace.ts';

// What `diff`, guardrails and `--analyze` have in common.

const mostNamed = 5;

/** By default every way in, from now on. */
export function scopeOf({ mappingIsKnown }: LoadedConfig, via: readonly Via[] = vias, at?: number): Scope {
  return { vias: via, from: at ?? Date.now(), isTimeGiven: at !== undefined, hasConfig: mappingIsKnown };
}

/** Any of several namespaces may be the root, and a proof that overlooked the root's policies would be worthless. */
export function requireRoot({ rootIsNamed }: LoadedConfig, namespaces: Iterable<string>): void {
  const names = [...namespaces].sort();
  if (rootIsNamed || names.length < 2) return;
  const listed = names.slice(0, mostNamed).map(quote).join(', ') + (names.length > mostNamed ? ', …' : '');
  throw new InputError(
    `the objects lie in ${names.length} namespaces (${listed}), but no root namespace is named; ` +
      "name your cluster's with --root-namespace, or with rootNamespace in the config",
  );
}

/** For a command that is printed here, and may be run where a variable that names the root is not set. */
export function flagsToRepeat({ config: file, rootNamespace }: SettingsFlags, { config }: LoadedConfig): SettingsFlags {
  const isInEnvironment = fromEnvironment(process.env).some(({ path }) => path[0] === 'rootNamespace');
  return { config: file, rootNamespace: isInEnvironment ? config.rootNamespace : rootNamespace };
}
