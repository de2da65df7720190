import * as z from 'zod';
import { nearest } from '../input/nearest.ts';
import { quote, type FieldPath, type Parsed, type Problem } from '../input/problem.ts';
import { describeValue, isMapping, parseShape } from '../input/shape.ts';
import { mappingAsWritten, parseConditions, writeConditions } from './manifest.ts';
import { effects, type Condition, type Flavor, type Kind, type Spec } from './model.ts';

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
  /** `dryRun` is our own field, so a client written for Keto leaves it out without meaning anything by that. */
  readonly statesDryRun: boolean;
}

export interface KnownFields {
  /** Under their proper names, without those that were `null`. */
  readonly fields: Record<string, unknown>;
  readonly unknown: readonly string[];
}

const mostFields = 100;

// Only the first wrong item is reported, since a list may hold millions.
const strings = z.custom<string[]>().superRefine((value: unknown, context) => {
  const index = Array.isArray(value) ? value.findIndex((item) => typeof item !== 'string') : undefined;
  if (index === undefined) context.addIssue({ code: 'invalid_type', expected: 'array', input: value });
  else if (index >= 0) {
    context.addIssue({ code: 'invalid_type', expected: 'string', input: (value as unknown[])[index], path: [index] });
  }
});

const list = strings.default([]);
const named = { id: z.string().default(''), description: z.string().default('') };
const roleSchema = z.object({ ...named, members: list });
const policySchema = z.object({
  ...named,
  subjects: list,
  resources: list,
  actions: list,
  effect: z.enum(effects),
  conditions: mappingAsWritten.default({}),
  dryRun: z.boolean().optional(),
});

/** Reads field names as Go's JSON decoder does: in any letter case, with `null` for a field that is left out. */
export function knownFields(document: unknown, names: readonly string[], at: FieldPath = []): Parsed<KnownFields> {
  if (!isMapping(document)) return refused(at, `expected a mapping, got ${describeValue(document)}`);
  const keys = Object.keys(document);
  if (keys.length > mostFields) return refused(at, `has ${keys.length} fields, the limit is ${mostFields}`);
  const nameOf = (key: string): string | undefined =>
    names.includes(key) ? key : names.find((name) => name.toLowerCase() === key.toLowerCase());
  const fields: Record<string, unknown> = {};
  const unknown: string[] = [];
  for (const key of keys) {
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
  const isPolicy = place.kind === 'AccessPolicy';
  const names = Object.keys((isPolicy ? policySchema : roleSchema).shape);
  const known = knownFields(document, names);
  if (!known.ok) return known;
  const { fields, unknown } = known.value;
  // Dropping `condition`, written for `conditions`, would grant too much.
  const nearMisses = unknown.flatMap((key): Problem[] => {
    const meant = nearest(key, names);
    return meant === undefined
      ? []
      : [{ path: [key], message: 'unknown field', help: `did you mean ${quote(meant)}?` }];
  });
  if (nearMisses.length > 0) return { ok: false, problems: nearMisses };
  const spec = (isPolicy ? parsePolicy : parseRole)(fields, place);
  if (!spec.ok) return spec;
  const warnings = unknown.map((key) => ({ path: [key], message: 'unknown field, dropped', help: 'remove it' }));
  return { ok: true, value: { spec: spec.value, warnings, statesDryRun: fields.dryRun !== undefined } };
}

function parsePolicy(fields: unknown, { flavor, defaultId }: KetoPlace): Parsed<Spec> {
  const parsed = parseShape(policySchema, fields);
  if (!parsed.ok) return parsed;
  const conditions: Condition[] = [];
  // One at a time, to stop at the first that is wrong.
  for (const [key, written] of Object.entries(parsed.value.conditions)) {
    const condition = parseConditions({ [key]: written }, ['conditions']);
    if (!condition.ok) return condition;
    conditions.push(...condition.value);
  }
  const { id, dryRun = false } = parsed.value;
  return {
    ok: true,
    value: { kind: 'AccessPolicy', ...parsed.value, id: id || defaultId, flavor, conditions, dryRun },
  };
}

function parseRole(fields: unknown, { flavor, defaultId }: KetoPlace): Parsed<Spec> {
  const parsed = parseShape(roleSchema, fields);
  if (!parsed.ok) return parsed;
  return { ok: true, value: { kind: 'AccessRole', ...parsed.value, id: parsed.value.id || defaultId, flavor } };
}

/** Every field that Keto has, and `dryRun` where it is set. */
export function writeKetoDocument(spec: Spec): Record<string, unknown> {
  const { id, description } = spec;
  if (spec.kind === 'AccessRole') return { id, description, members: spec.members };
  const { subjects, resources, actions, effect, dryRun } = spec;
  const conditions = writeConditions(spec.conditions);
  return { id, description, subjects, resources, actions, effect, conditions, ...(dryRun && { dryRun }) };
}

function refused(path: FieldPath, message: string, help?: string): Parsed<never> {
  return { ok: false, problems: [{ path, message, help }] };
}
