import { isDeepStrictEqual } from 'node:util';
import type { Edit } from '../../analysis/changes.ts';
import type { Direction } from '../../analysis/diff.ts';
import { describeSource, isPolicy, type Policy, type PolicySpec, type Spec, type Stored } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { fieldNames, isSet } from '../../policy/spec.ts';
import { expression, joined, listOf, say, type Phrase } from './phrase.ts';
import { conditionWords, denialWords, targetWords } from './policy-words.ts';

/** How one field of an edited object differs. The items are those of a list. */
export interface FieldChange {
  readonly field: string;
  readonly added: readonly unknown[];
  readonly removed: readonly unknown[];
}

export function fieldChanges(before: Spec, after: Spec): FieldChange[] {
  const fields = fieldNames[after.kind].filter((field) => field !== 'description');
  const changes = fields.map((field) => {
    const [old, changed] = [itemsOf(before, field), itemsOf(after, field)];
    return { field, added: without(changed, old), removed: without(old, changed) };
  });
  return changes.filter(({ added, removed }) => added.length + removed.length > 0);
}

function itemsOf(spec: Spec, field: string): unknown[] {
  return isSet(spec, field) ? [Reflect.get(spec, field) as unknown].flat() : [];
}

function without<Item>(items: readonly Item[], others: readonly Item[]): Item[] {
  const known = new Set(others);
  const isKnown = (item: Item): boolean =>
    typeof item === 'object' ? others.some((other) => isDeepStrictEqual(item, other)) : known.has(item);
  return [...new Set(items)].filter((item) => !isKnown(item));
}

function isDeny(object: Stored | undefined): boolean {
  return object !== undefined && isPolicy(object) && object.spec.effect === 'deny';
}

/** `the role shop/ops (roles.yaml:1) now has the member user:ken`. `subject` is the allow that the reader has in view. */
export function editWords(edit: Edit, invalid: ReadonlySet<Stored>, subject?: Stored): Phrase {
  const { before, after } = edit;
  const object = (after ?? before) as Stored;
  const noun = isPolicy(object) ? (isDeny(object) ? say`deny` : say`allow`) : say`role`;
  const isSubject = subject !== undefined && (before === subject || after === subject);
  const name = isSubject ? say`this policy` : say`the ${noun} ${qualifiedId(object)} (${describeSource(object)})`;
  return say`${name} ${changeWords(edit, before !== undefined && invalid.has(before))}`;
}

/** What a deny is about, since the allow's patterns do not show which part of them is at stake. */
export function denyWords(deny: Policy, direction: Direction, invalid: ReadonlySet<Stored>): Phrase {
  const name = say`the deny ${qualifiedId(deny)}`;
  if (invalid.has(deny)) return say`${name} was invalid, so it stopped all that it might have meant`;
  return say`${name} ${direction === 'gained' ? say`said` : say`says`}: ${denialWords(deny.spec)}`;
}

function changeWords({ before, after }: Edit, wasInvalid: boolean): Phrase {
  if (!before) return say`is new`;
  if (!after) return say`was deleted`;
  if (after.isDeleted && !before.isDeleted) return say`is being deleted`;
  if (before.isDeleted && !after.isDeleted) return say`is no longer being deleted`;
  if (before.shapeErrors) return say`was malformed, and has been repaired`;
  const changes = fieldChanges(before.spec, after.spec).map((change) => fieldWords(change, before.spec, after.spec));
  const all = wasInvalid ? [say`is no longer invalid`, ...changes] : changes;
  return all.length > 0 ? joined(all, ', and ') : say`was changed`;
}

const listFields: readonly string[] = ['subjects', 'resources', 'actions', 'members'];

function fieldWords({ field, added, removed }: FieldChange, before: Spec, after: Spec): Phrase {
  if (listFields.includes(field)) return listWords(field, added as string[], removed as string[]);
  if (before.kind === 'AccessRole' || after.kind === 'AccessRole' || !['conditions', 'targets'].includes(field)) {
    return valueWords(field, removed[0], added[0]);
  }
  const wordsOf = (spec: PolicySpec): Phrase[] =>
    field === 'targets' ? targetWords(spec) : spec.conditions.map(conditionWords);
  const [required, dropped] = [without(wordsOf(after), wordsOf(before)), without(wordsOf(before), wordsOf(after))];
  const [now, noLonger] = [listOf(required, 'and'), listOf(dropped, 'and')];
  if (required.length === 0)
    return dropped.length > 0 ? say`no longer requires that ${noLonger}` : say`has other ${field}`;
  return say`now requires that ${now}${dropped.length > 0 ? say`, and no longer that ${noLonger}` : []}`;
}

function listWords(field: string, added: readonly string[], removed: readonly string[]): Phrase {
  const named = (items: readonly string[]): Phrase =>
    say`the ${[items.length > 1 ? field : field.slice(0, -1)]} ${listOf(items, 'and')}`;
  if (added.length === 0) return say`no longer has ${named(removed)}`;
  return say`now has ${named(added)}${removed.length > 0 ? say` in place of ${listOf(removed, 'and')}` : []}`;
}

function valueWords(field: string, old: unknown, value: unknown): Phrase {
  if (field === 'dryRun') return value ? say`is now in dry-run` : say`is no longer in dry-run`;
  if (field === 'public') return value ? say`is now public` : say`is no longer public`;
  const setting = (written: unknown): Phrase => expression(`${field}: ${String(written)}`);
  if (old === undefined) return say`now has ${setting(value)}`;
  return value === undefined
    ? say`no longer has ${setting(old)}`
    : say`now has ${setting(value)} in place of ${expression(old as string)}`;
}
