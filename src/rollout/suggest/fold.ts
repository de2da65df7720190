import { namingActions } from '../../policy/mcp.ts';
import { groupBy } from './group-by.ts';
import { addSightings, type NeededOperation, type Sightings } from './needs.ts';

type SeenOperation = readonly [NeededOperation, Sightings];

/** Puts a wildcard in place of the last segment, where one subject has the same action on `least` paths in a folder. */
export function foldPaths(operations: readonly SeenOperation[], least: number): SeenOperation[] {
  const folderOf = ([operation]: SeenOperation): string => JSON.stringify(withAnyLastSegment(operation) ?? null);
  return groupBy(operations, folderOf).flatMap((siblings) => {
    const [first, ...others] = siblings;
    const folded = first && withAnyLastSegment(first[0]);
    if (!folded || siblings.length < least) return siblings;
    const seen = { ...first[1], foldedPaths: siblings.length };
    for (const [, other] of others) addSightings(seen, other);
    return [[folded, seen]];
  });
}

/** As with ids, the first segment stays: `/*` would open `/admin`. So does a tool's name. */
function withAnyLastSegment({ action, resource }: NeededOperation): NeededOperation | undefined {
  if (typeof resource === 'string' || resource.at(-1) === '' || namingActions.has(action)) return undefined;
  const folder = resource.slice(0, -1);
  return folder.some((segment) => segment !== '') ? { action, resource: [...folder, undefined] } : undefined;
}
