import { createHash } from 'node:crypto';
import * as z from 'zod';
import { namespaceSchema } from '../input/namespace.ts';
import { nearest } from '../input/nearest.ts';
import type { Parsed } from '../input/problem.ts';
import { isMapping, mappingAsWritten, parseShape, withoutNulls } from '../input/shape.ts';
import type { Spec } from './model.ts';
import { policySchema, roleSchema } from './schema.ts';
import { fieldNames, fieldsDroppedIfNull, isSet, parseConditions, writeFields } from './spec.ts';

export const group = 'ketogate.dev';
export const apiVersion = `${group}/v1`;
export const kinds = ['AccessPolicy', 'AccessRole'] as const;
export const createdAnnotation = `${group}/created`;

export { namespaceSchema };

const droppedIfNull = {
  AccessPolicy: fieldsDroppedIfNull('AccessPolicy'),
  AccessRole: fieldsDroppedIfNull('AccessRole'),
};

// The CRD marks `value` as nullable in order to refuse a null, so that option is not listed.
const optionsDroppedIfNull = ['cidr', 'equals', 'matches', 'delimiter'];

const unread = z.unknown().optional();

const envelopeSchema = z.strictObject({
  apiVersion: z.literal(apiVersion),
  kind: z.enum(kinds),
  // Strict too: with a misspelt `namespace`, a policy would land in the instance's own, which is often the root.
  metadata: z.strictObject({
    name: z.string().min(1, 'must not be empty'),
    namespace: namespaceSchema.nullish().transform((name) => name ?? undefined),
    annotations: mappingAsWritten.nullish(),
    creationTimestamp: z.string().nullish(),
    labels: unread,
    uid: unread,
    generation: unread,
    resourceVersion: unread,
    generateName: unread,
    selfLink: unread,
    managedFields: unread,
    ownerReferences: unread,
    finalizers: unread,
    deletionTimestamp: unread,
    deletionGracePeriodSeconds: unread,
  }),
  spec: mappingAsWritten,
  status: unread,
});

// Zod writes each as one function, which matters for a start with 100,000 policies.
const compiled = { envelope: z.compile(envelopeSchema), policy: z.compile(policySchema) };

export interface Manifest {
  readonly name: string;
  readonly namespace?: string | undefined;
  /** Milliseconds since 1970, perhaps with a fraction: our annotation, else the API server's timestamp. */
  readonly created?: number | undefined;
  readonly spec: Spec;
}

/** Whether a document is ours or was probably meant to be. Those must parse; all others are ignored. */
export function isMeantForUs(document: Record<string, unknown>): boolean {
  const { apiVersion: version, kind, spec } = document;
  if (version === apiVersion) return true;
  const itsGroup = typeof version === 'string' ? (version.split('/')[0] ?? '') : '';
  if (/ketogate/i.test(itsGroup) || nearest(itsGroup, [group]) !== undefined) return true;
  const hasOurFields = (value: unknown): boolean => isMapping(value) && ('effect' in value || 'members' in value);
  if (typeof kind !== 'string') return hasOurFields(document) || hasOurFields(spec);
  return nearest(kind, kinds) !== undefined && (!itsGroup.includes('.') || hasOurFields(spec));
}

/**
 * Checks only the shape; `compilePolicy` checks patterns and conditions. A known field that is null counts as absent,
 * because the API server drops it.
 */
export function parseManifest(document: unknown): Parsed<Manifest> {
  const envelope = parseShape(compiled.envelope, document);
  if (!envelope.ok) return envelope;
  const { kind, metadata } = envelope.value;
  const parse = kind === 'AccessPolicy' ? parsePolicySpec : parseRoleSpec;
  const spec = parse(envelope.value.spec, metadata.name);
  if (!spec.ok) return spec;
  const created = Number(metadata.annotations?.[createdAnnotation]) || Date.parse(metadata.creationTimestamp ?? '');
  const { name, namespace } = metadata;
  return { ok: true, value: { name, namespace, created: created || undefined, spec: spec.value } };
}

function parsePolicySpec(written: Record<string, unknown>, name: string): Parsed<Spec> {
  const fields = withoutNulls(written, droppedIfNull.AccessPolicy);
  const parsed = parseShape(compiled.policy, fields.public === true ? { subjects: [], ...fields } : fields, ['spec']);
  if (!parsed.ok) return parsed;
  const listed = parseConditions(parsed.value.conditions, ['spec', 'conditions']);
  if (!listed.ok) return listed;
  const conditions = listed.value.map((it) => ({ ...it, options: withoutNulls(it.options, optionsDroppedIfNull) }));
  const id = parsed.value.id ?? name;
  return { ok: true, value: { kind: 'AccessPolicy', ...parsed.value, id, conditions } };
}

function parseRoleSpec(written: unknown, name: string): Parsed<Spec> {
  const parsed = parseShape(roleSchema, withoutNulls(written, droppedIfNull.AccessRole), ['spec']);
  if (!parsed.ok) return parsed;
  return { ok: true, value: { kind: 'AccessRole', ...parsed.value, id: parsed.value.id ?? name } };
}

export interface ManifestDocument {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string; annotations?: Record<string, string> };
  spec: Record<string, unknown>;
}

/** The inverse of `parseManifest`, with defaults left out. */
export function writeManifest({ name, namespace, created, spec }: Manifest): ManifestDocument {
  const metadata = {
    name,
    ...(namespace !== undefined && { namespace }),
    ...(created !== undefined && { annotations: { [createdAnnotation]: String(created) } }),
  };
  const fields = fieldNames[spec.kind].filter((field) => (field === 'id' ? spec.id !== name : isSet(spec, field)));
  return { apiVersion, kind: spec.kind, metadata, spec: writeFields(spec, fields) };
}

/** A valid Kubernetes name for any id: a readable part, then a digest that keeps `Admin` apart from `admin`. */
export function objectName({ flavor, id }: Pick<Spec, 'flavor' | 'id'>): string {
  const words =
    id
      .slice(0, 40)
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  const digest = createHash('sha256')
    .update(JSON.stringify([flavor, id]))
    .digest('hex');
  return [...words, digest.slice(0, 20)].join('-');
}
