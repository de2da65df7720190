import type { Listed } from '../../analysis/affected.ts';
import type { Direction, Finding } from '../../analysis/diff.ts';
import type { Stored } from '../../policy/model.ts';
import { AllowChange, mayOverlap } from './allow-change.ts';
import { blockedPart, hasWildcard } from './blocked-part.ts';
import { firstOf, listOf, say, type Phrase } from './phrase.ts';
import { limitWords, operationWords, subjectWords, whole } from './policy-words.ts';

/** Callers of whom the same can be said. */
interface Callers {
  readonly words: Phrase;
  readonly areNamedOnOneSide: boolean;
}

/** Who can do what, in a line for each kind of caller, and then the allow's conditions. */
export function findingWords(finding: Finding, direction: Direction, invalid: ReadonlySet<Stored>): Phrase[] {
  const change = new AllowChange(finding, direction, invalid);
  const callers =
    (change.isByDenies ? blockedCallers(finding, direction, change) : undefined) ??
    callersOf(finding, direction, change);
  const lines = callers.map(
    ({ words, areNamedOnOneSide }) => say`${words} ${abilityOf(finding, direction, change, areNamedOnOneSide)}`,
  );
  const limits = limitWords(finding.policy.spec);
  const condition = direction === 'gained' ? say`only if ${limits}` : say`that was allowed only if ${limits}`;
  return [
    ...firstOf(lines, (count) => say`likewise the members of ${count} more roles`),
    ...(limits.length > 0 ? [condition] : []),
  ];
}

/** Those first for whom most has changed. */
function callersOf({ policy: { spec }, subjects }: Finding, direction: Direction, change: AllowChange): Callers[] {
  if (spec.public) return [{ words: say`anyone, even without an identity,`, areNamedOnOneSide: change.isWhole }];
  const kinds = new Map<string, { asides: Phrase; areNamedOnOneSide: boolean; items: Phrase[] }>();
  let last: unknown;
  for (const subject of subjects.items) {
    const { name, role, needsGroup } = subject;
    const since = direction === 'gained' ? say`now ` : say`no longer `;
    const asides = [
      ...(role === undefined ? [] : say`, ${change.hasMoved(subject) ? since : []}in the role ${role}`),
      ...(needsGroup ? say`, together with some other group` : []),
    ];
    const kind = { asides, areNamedOnOneSide: change.isNamedOnOneSide(subject) };
    const callers = kinds.get(JSON.stringify(kind)) ?? { ...kind, items: [] };
    callers.items.push(role === undefined ? subjectWords(name, spec.flavor) : say`${name}`);
    kinds.set(JSON.stringify(kind), callers);
    last = callers.items;
  }
  return [...kinds.values()]
    .sort((one, other) => Number(other.areNamedOnOneSide) - Number(one.areNamedOnOneSide))
    .map(({ asides, areNamedOnOneSide, items }) => {
      const names = listOf({ items, isCut: subjects.isCut && items === last }, 'and');
      return { words: asides.length > 0 ? say`${names}${asides},` : names, areNamedOnOneSide };
    });
}

/** Those who have left or joined a role that the denies name, or else the denies' own subjects. */
function blockedCallers(finding: Finding, direction: Direction, { roles }: AllowChange): Callers[] | undefined {
  const { denies, causes, subjects } = finding;
  const areDeniesEdited = causes.some(({ before, after }) => denies.some((deny) => deny === before || deny === after));
  const named = roles.filter(({ id }) => denies.some(({ spec }) => spec.subjects.includes(id)));
  const since = direction === 'gained' ? say`no longer` : say`now`;
  const moved = named.flatMap(({ id, denying, allowing }) => {
    const names = [...denying].filter((name) => !allowing.has(name));
    return names.length > 0 ? [say`${listOf(names, 'and')}, ${since} in the role ${id},`] : [];
  });
  // The prover has named single callers, and knows better which of them the denies concern.
  if (subjects.items.length > 0 && !subjects.items.some(({ name, role }) => role === undefined && hasWildcard(name)))
    return undefined;
  const isByMembers =
    !areDeniesEdited &&
    moved.length > 0 &&
    named.length === roles.length &&
    named.every(({ isOnlyMembers }) => isOnlyMembers);
  const own = blockedPart(finding, 'subjects');
  const all = isByMembers ? moved : own && [listOf(own, 'and')];
  return all?.map((words) => ({ words, areNamedOnOneSide: false }));
}

/** `can GET /orders/*` */
function abilityOf(finding: Finding, direction: Direction, change: AllowChange, isAllAtStake: boolean): Phrase {
  const list = isAllAtStake ? undefined : change.onlyList;
  const atStake = (field: 'actions' | 'resources'): Listed<string> => {
    const affected = finding[field];
    const blocked = change.isByDenies ? blockedPart(finding, field) : undefined;
    const added = list?.field === field ? affected.items.filter((item) => list.added.includes(item)) : [];
    return blocked ? whole(blocked) : added.length > 0 ? { ...affected, items: added } : affected;
  };
  const operation = operationWords(atStake('actions'), atStake('resources'), finding.policy.spec.flavor);
  if (direction === 'gained')
    return say`can ${operation}${change.isByDenies ? say`, where a deny stopped that before` : []}`;
  if (change.isByDenies) return say`can no longer ${operation}, where a deny now stops that`;
  return isAllAtStake || (list && !mayOverlap(list))
    ? say`can no longer ${operation}`
    : say`can no longer always ${operation}`;
}
