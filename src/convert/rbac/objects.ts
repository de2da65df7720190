import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { within, type Document } from '../../input/document.ts';
import { namespaceSchema } from '../../input/namespace.ts';
import { nearest } from '../../input/nearest.ts';
import { quote, type Parsed } from '../../input/problem.ts';
import { describeValue, isMapping, parseShape } from '../../input/shape.ts';
import type { Conversion } from '../conversion.ts';

const rbacGroup = 'rbac.authorization.k8s.io';
const roleKinds = ['Role', 'ClusterRole'] as const;
const bindingKinds = ['RoleBinding', 'ClusterRoleBinding'] as const;
const rbacKinds = [...roleKinds, ...bindingKinds];

function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}

const strings = listOf(z.string());
const name = z.string().min(1, 'must not be empty');
const optionalNamespace = z.preprocess((value) => (value === '' ? undefined : value), namespaceSchema.nullish());
const metadata = z.object({ name, namespace: optionalNamespace, uid: z.string().nullish() });
const envelope = { apiVersion: z.literal(`${rbacGroup}/v1`).optional(), metadata };

// Strict, since a misspelt `resourceNames` would leave a rule for every name.
const ruleSchema = z.strictObject({
  verbs: strings,
  apiGroups: strings,
  resources: strings,
  resourceNames: strings,
  nonResourceURLs: strings,
});

const roleSchema = z.strictObject({
  ...envelope,
  kind: z.enum(roleKinds),
  rules: listOf(ruleSchema),
  aggregationRule: z.unknown().optional(),
});

const apiGroup = z.enum([rbacGroup, '']).nullish();
const subjectKinds = ['User', 'Group', 'ServiceAccount'] as const;
const subjectSchema = z.strictObject({ kind: z.enum(subjectKinds), name, namespace: z.string().nullish(), apiGroup });

const bindingSchema = z.strictObject({
  ...envelope,
  kind: z.enum(bindingKinds),
  roleRef: z.strictObject({ kind: z.enum(roleKinds), name, apiGroup }),
  subjects: listOf(subjectSchema),
});

export type Rule = z.infer<typeof ruleSchema>;
export type Subject = z.infer<typeof subjectSchema>;
export type RbacRole = z.infer<typeof roleSchema>;
export type Binding = z.infer<typeof bindingSchema>;

export interface Found<Held = RbacRole | Binding> {
  readonly document: Document;
  readonly object: Held;
  /** `undefined` for the cluster's own kinds. */
  readonly namespace: string | undefined;
}

/** `Role shop/reader`, or `ClusterRole view`. */
export function nameOf(kind: string, namespace: string | undefined, ownName: string): string {
  return `${kind} ${namespace === undefined ? '' : `${namespace}/`}${ownName}`;
}

/** The RBAC objects by `nameOf`, in the order of the input. Other kinds are passed over. */
export function readObjects(
  documents: readonly Document[],
  defaultNamespace: string | undefined,
  conversion: Conversion,
): Map<string, Found> {
  const objects = new Map<string, Found>();
  for (const document of documents.flatMap(itemsOf).filter(({ value }) => !isForeign(value))) {
    const found = parseObject(document, defaultNamespace);
    if (!found.ok) {
      conversion.refuse(document, found.problems);
      continue;
    }
    const { object, namespace } = found.value;
    const key = nameOf(object.kind, namespace, object.metadata.name);
    const earlier = objects.get(key);
    if (!earlier) objects.set(key, found.value);
    else if (!isDeepStrictEqual(earlier.object, object)) {
      const place = `${earlier.document.file}:${earlier.document.locate([]).line}`;
      conversion.refuse(document, [{ path: [], message: `${quote(key)} is also at ${place}`, help: 'keep one' }]);
    }
  }
  return objects;
}

/** The items of a `RoleList` and its like, as the API sends them, leave their kind to the list. */
function itemsOf(document: Document): Document[] {
  const { value } = document;
  if (!isMapping(value) || !Array.isArray(value.items) || !String(value.kind).endsWith('List')) return [document];
  const inherited =
    value.kind === 'List' ? {} : { apiVersion: value.apiVersion, kind: String(value.kind).slice(0, -4) };
  return value.items.flatMap((item: unknown, at) =>
    itemsOf(within(document, ['items', at], isMapping(item) ? { ...inherited, ...item } : item)),
  );
}

/** Other groups have kinds called `Role` too. What only looks misspelt is not foreign, and so gets an error. */
function isForeign(value: unknown): boolean {
  if (!isMapping(value) || typeof value.kind !== 'string') return false;
  const version = typeof value.apiVersion === 'string' ? value.apiVersion : '';
  if (version.startsWith('rbac.authorization')) return false;
  return nearest(value.kind, rbacKinds) === undefined || !('rules' in value || 'roleRef' in value);
}

function parseObject(document: Document, defaultNamespace: string | undefined): Parsed<Found> {
  const { value } = document;
  if (!isMapping(value)) {
    return {
      ok: false,
      problems: [{ path: [], message: `expected a Kubernetes object, got ${describeValue(value)}` }],
    };
  }
  const kind = parseShape(z.enum(rbacKinds), value.kind, ['kind']);
  if (!kind.ok) return kind;
  const parsed = parseShape<RbacRole | Binding>(kind.value.endsWith('Binding') ? bindingSchema : roleSchema, value);
  if (!parsed.ok) return parsed;
  const object = parsed.value;
  if (object.kind.startsWith('Cluster')) return { ok: true, value: { document, object, namespace: undefined } };
  const namespace = object.metadata.namespace ?? defaultNamespace;
  if (namespace !== undefined) return { ok: true, value: { document, object, namespace } };
  const problem = { path: ['metadata'], message: 'has no namespace', help: 'add one, or pass --namespace' };
  return { ok: false, problems: [problem] };
}
