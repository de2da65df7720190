import type { Problem } from '../../input/problem.ts';
import { runNow } from '../../pacing/steps.ts';
import type { Stored } from '../../policy/model.ts';
import { describeMapping, type MappingSettings } from '../../policy/warnings/mapping/description.ts';
import { mappingWarnings } from '../../policy/warnings/mapping/mapping-warnings.ts';

/** Gives the warnings that depend on the config for any one of these objects, looking into the roles among them. */
export function mappingWarningsAmong(
  objects: readonly Stored[],
  settings: MappingSettings,
): (object: Stored) => Problem[] {
  const mapping = describeMapping(settings);
  const members = new Map<string, readonly string[]>();
  const membersIn = (namespace: string, id: string): readonly string[] => members.get(`${namespace}/${id}`) ?? [];
  for (const { namespace, spec } of objects) {
    if (spec.kind === 'AccessRole')
      members.set(`${namespace}/${spec.id}`, membersIn(namespace, spec.id).concat(spec.members));
  }
  return (object) => {
    const membersOf = (id: string): string[] =>
      membersIn(object.namespace, id).concat(membersIn(mapping.rootNamespace, id));
    return runNow(mappingWarnings(object, mapping, membersOf));
  };
}
