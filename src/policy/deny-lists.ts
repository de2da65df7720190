import type { Steps } from '../pacing/steps.ts';
import type { PolicySpec } from './model.ts';
import { lowercaseReading, otherReadings } from '../patterns/deny-readings.ts';
import { compileList, everything, PatternList } from '../patterns/list.ts';

export type OperationLists = Readonly<Record<'resources' | 'actions', PatternList>>;

interface DenyLists {
  /** For a proxy's request, and so for the index. */
  readonly widest: OperationLists;
  /** For other checks, if theirs are narrower. */
  readonly withoutRequest?: OperationLists | undefined;
}

/** Adds to a deny's resources and actions what its author also meant, given what the mapping does to a path. */
export function* denyLists(spec: PolicySpec, written: OperationLists, lowercasesPaths: boolean): Steps<DenyLists> {
  const { flavor } = spec;
  const decoded = (pattern: string): string[] => otherReadings(flavor, pattern);
  const lowered = (pattern: string): string[] =>
    [pattern, ...decoded(pattern)].map((reading) => lowercaseReading(flavor, reading));

  const resources = yield* withReadings(spec, 'resources', written.resources, decoded);
  const widest = {
    resources: lowercasesPaths ? yield* withReadings(spec, 'resources', resources, lowered) : resources,
    // A route may take the action from the path.
    actions: lowercasesPaths ? yield* withReadings(spec, 'actions', written.actions, lowered) : written.actions,
  };
  // In the path flavor a resource is a path, whoever asks.
  const others = flavor === 'path' ? { ...written, resources } : written;
  const isSame = widest.resources === others.resources && widest.actions === others.actions;
  return { widest, withoutRequest: isSame ? undefined : others };
}

/** Gives the same list where there are no other readings. One that is not a valid pattern is left out. */
function* withReadings(
  spec: PolicySpec,
  field: keyof OperationLists,
  list: PatternList,
  readingsOf: (pattern: string) => string[],
): Steps<PatternList> {
  // An invalid list matches everything already.
  if (list === everything) return list;
  const lists = [list];
  for (const pattern of spec[field]) {
    for (const reading of new Set(readingsOf(pattern))) {
      const compiled = reading === pattern ? undefined : yield* compileList(spec.flavor, field, [reading]);
      if (compiled?.errors.length === 0) lists.push(compiled.list);
    }
    yield;
  }
  if (lists.length === 1) return list;
  return new PatternList(
    lists.flatMap(({ literals }) => literals),
    lists.flatMap(({ wildcards }) => wildcards),
  );
}
