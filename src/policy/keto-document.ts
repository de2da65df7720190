import * as z from 'zod';
import { nearest } from '../input/nearest.ts';
import { quote, type FieldPath, type Parsed, type Problem } from '../input/problem.ts';
import { describeValue, isMapping, parseShape, withFewFields } from '../input/shape.ts';
import { limits } from '../input/limits.ts';
import type { Condition, Flavor, Kind, Spec } from './model.ts';
import { policySchema, roleSchema } from './schema.ts';
import { fieldNames, isSet, parseConditions, writeFields } from './spec.ts';

/** What Keto's documents leave to the route, the row or the command that they come by. */
export interface KetoPlace<Of extends Kind = Kind> {
  readonly kind: Of;
  readonly flavor: Flavor;
  /** For a document whose id is missing or empty. */
  readonly defaultId: string;
}

export interface KetoObject<Held extends Spec = Spec> {
  readonly spec: Held;
  /** One for each unknown field, which is dropped. */
  readonly warnings: readonly Problem[];
  /** The fields that it names. A client written for Keto leaves ours out without meaning anything by that. */
  readonly stated: readonly string[];
}

export interface KnownFields {
  /** Under their proper names, without those that were `null`. */
  readonly fields: Record<string, unknown>;
  readonly unknown: readonly string[];
}

/** Somewhat too many make a policy invalid. Far too many are not even read, which would hold up checks. */
const mostConditionsRead = 1000;
const conditionFields = ['type', 'options'];

// Only the first wrong item is reported, since a list may hold millions.
const strings = z
  .custom<string[]>()
  .superRefine((value: unknown, context) => {
    const index = Array.isArray(value) ? value.findIndex((item) => typeof item !== 'string') : undefined;
    if (index === undefined) context.addIssue({ code: 'invalid_type', expected: 'array', input: value });
    else if (index >= 0) {
      context.addIssue({ code: 'invalid_type', expected: 'string', input: (value as unknown[])[index], path: [index] });
    }
  })
  .meta({ type: 'array', items: { type: 'string' } });

const list = strings.default([]);
const id = z.string().default('').describe('Without one, a write makes a UUID.');

/** Our schema as Keto reads its own: the flavor is not in the document, and the id and the lists may be left out. */
export const ketoSchemas = {
  AccessPolicy: z.object({
    id,
    description: policySchema.shape.description,
    subjects: list,
    resources: list,
    actions: list,
    ...policySchema.omit({ id: true, description: true, flavor: true, subjects: true, resources: true, actions: true })
      .shape,
  }),
  AccessRole: roleSchema.omit({ flavor: true }).extend({ id, members: list }),
};

/** The fields that Keto v0.5 has, in its order. */
const ketoFields: Readonly<Record<Kind, readonly string[]>> = {
  AccessPolicy: ['id', 'description', 'subjects', 'resources', 'actions', 'effect', 'conditions'],
  AccessRole: ['id', 'description', 'members'],
};

function fieldsBeyondKeto(kind: Kind): string[] {
  return fieldNames[kind].filter((field) => field !== 'flavor' && !ketoFields[kind].includes(field));
}

/** The fields that are ours alone. */
export const extensionFields = {
  AccessPolicy: fieldsBeyondKeto('AccessPolicy'),
  AccessRole: fieldsBeyondKeto('AccessRole'),
};

/** Those of them that a spec sets. */
export function extensionsOf(spec: Spec): string[] {
  return extensionFields[spec.kind].filter((field) => isSet(spec, field));
}

/** Reads field names as Go's JSON decoder does: in any letter case, with `null` for a field that is left out. */
export function knownFields(document: unknown, names: readonly string[], at: FieldPath = []): Parsed<KnownFields> {
  if (!isMapping(document)) return refused(at, `expected a mapping, got ${describeValue(document)}`);
  const few = withFewFields(document, at);
  if (!few.ok) return few;
  const nameOf = (key: string): string | undefined =>
    names.includes(key) ? key : names.find((name) => name.toLowerCase() === key.toLowerCase());
  const fields: Record<string, unknown> = {};
  const unknown: string[] = [];
  for (const key of Object.keys(document)) {
    const name = nameOf(key);
    if (name === undefined) unknown.push(key);
    else if (!Object.hasOwn(fields, name)) fields[name] = document[key] ?? undefined;
    else return refused([...at, key], `repeats the field ${quote(name)} in another letter case`, 'keep one');
  }
  return { ok: true, value: { fields, unknown } };
}

/** Checks the shape alone. Whether patterns and conditions are valid is for `validate` to say. */
export function parseKetoDocument<Of extends Kind>(
  document: unknown,
  place: KetoPlace<Of>,
): Parsed<KetoObject<Extract<Spec, { kind: Of }>>>;
export function parseKetoDocument(document: unknown, place: KetoPlace): Parsed<KetoObject> {
  const names = Object.keys(ketoSchemas[place.kind].shape);
  const known = knownFields(document, names);
  if (!known.ok) return known;
  const { fields, unknown } = known.value;
  const dropped = dropping(unknown, names, []);
  if (!dropped.ok) return dropped;
  const parsed = (place.kind === 'AccessPolicy' ? parsePolicy : parseRole)(fields, place);
  if (!parsed.ok) return parsed;
  // A null removes one of our fields. For `dryRun` it is too weak a word, since Go writes it for "not set".
  const stated = Object.keys(fields).filter((field) => field !== 'dryRun' || fields.dryRun !== undefined);
  const { spec, warnings } = parsed.value;
  return { ok: true, value: { spec, warnings: dropped.value.concat(warnings), stated } };
}

/** A warning for each unknown field. A near miss is refused: to drop `condition` would grant too much. */
function dropping(unknown: readonly string[], names: readonly string[], at: FieldPath): Parsed<Problem[]> {
  for (const key of unknown) {
    const meant = nearest(key, names);
    if (meant !== undefined) return refused([...at, key], 'unknown field', `did you mean ${quote(meant)}?`);
  }
  return {
    ok: true,
    value: unknown.map((key) => ({ path: [...at, key], message: 'unknown field, dropped', help: 'remove it' })),
  };
}

function parsePolicy(fields: unknown, { flavor, defaultId }: KetoPlace): Parsed<Omit<KetoObject, 'stated'>> {
  const parsed = parseShape(ketoSchemas.AccessPolicy, fields);
  if (!parsed.ok) return parsed;
  const entries = Object.entries(parsed.value.conditions);
  if (entries.length > mostConditionsRead) {
    return refused(['conditions'], `has ${entries.length} conditions, the limit is ${limits.conditionsInPolicy}`);
  }
  const conditions: Condition[] = [];
  const warnings: Problem[] = [];
  for (const [key, written] of entries) {
    const one = parseCondition(key, written);
    if (!one.ok) return one;
    conditions.push(...one.value.conditions);
    warnings.push(...one.value.warnings);
  }
  const spec = { kind: 'AccessPolicy', ...parsed.value, id: parsed.value.id || defaultId, flavor, conditions } as const;
  return { ok: true, value: { spec, warnings } };
}

/** Other fields are dropped only beside `options`. Without it they are probably the options, written one level too high. */
function parseCondition(
  key: string,
  written: unknown,
): Parsed<{ conditions: readonly Condition[]; warnings: Problem[] }> {
  const at = ['conditions', key];
  const few = withFewFields(written, at);
  if (!few.ok) return few;
  const keys = isMapping(written) ? Object.keys(written) : [];
  const kept =
    isMapping(written) && isMapping(written.options) ? { type: written.type, options: written.options } : written;
  const dropped = dropping(
    keys.filter((name) => !conditionFields.includes(name)),
    conditionFields,
    at,
  );
  if (!dropped.ok) return dropped;
  const parsed = parseConditions({ [key]: kept }, ['conditions']);
  return parsed.ok ? { ok: true, value: { conditions: parsed.value, warnings: dropped.value } } : parsed;
}

function parseRole(fields: unknown, { flavor, defaultId }: KetoPlace): Parsed<Omit<KetoObject, 'stated'>> {
  const parsed = parseShape(ketoSchemas.AccessRole, fields);
  if (!parsed.ok) return parsed;
  const spec = { kind: 'AccessRole', ...parsed.value, id: parsed.value.id || defaultId, flavor } as const;
  return { ok: true, value: { spec, warnings: [] } };
}

/** Every field that Keto has, and those of ours that are set. */
export function writeKetoDocument(spec: Spec): Record<string, unknown> {
  return writeFields(spec, [...ketoFields[spec.kind], ...extensionsOf(spec)]);
}

function refused(path: FieldPath, message: string, help?: string): Parsed<never> {
  return { ok: false, problems: [{ path, message, help }] };
}
