import type * as z from 'zod';
import type { Document } from '../../input/document.ts';
import { nearest } from '../../input/nearest.ts';
import { isMapping, parseShape } from '../../input/shape.ts';
import type { Conversion } from '../conversion.ts';
import { addOnce, itemsOf, noNamespace, notAnObject } from '../kubernetes-objects.ts';
import { authenticationSchema, policySchema, selectingSchema } from './schema.ts';
import type { Authentication, AuthorizationPolicy, Labels, ServicePort } from './schema.ts';
import { workloadSchemaFor } from './workload-kinds.ts';
import { workloadsOf, type IstioWorkload } from './workloads.ts';

export interface IstioObject<Held> {
  readonly document: Document;
  readonly object: Held;
  readonly namespace: string;
}

export interface Service {
  readonly namespace: string | undefined;
  readonly selector: Labels;
  readonly ports: readonly ServicePort[];
}

export interface Mesh {
  readonly policies: readonly IstioObject<AuthorizationPolicy>[];
  readonly authentications: readonly IstioObject<Authentication>[];
  readonly workloads: readonly IstioWorkload[];
  readonly services: readonly Service[];
  /** Those of Istio's Gateways, which select in every namespace. */
  readonly gatewaySelectors: readonly Labels[];
}

type Named = { readonly kind: string; readonly metadata: { name: string; namespace?: string | null | undefined } };
type SchemaChoice<Held> = (value: Record<string, unknown>, group: string) => z.ZodType<Held> | undefined;

/** Each kind in the order of the input. Other kinds are ignored. */
export function readMesh(all: readonly Document[], defaultNamespace: string | undefined, conversion: Conversion): Mesh {
  const documents = all.flatMap(itemsOf);
  for (const document of documents) {
    const { value } = document;
    if (!isMapping(value)) conversion.refuse(document, [notAnObject(value)]);
  }

  function read<Held extends Named>(schemaFor: SchemaChoice<Held>): IstioObject<Held>[] {
    const objects = new Map<string, IstioObject<Held>>();
    for (const document of documents) {
      const { value } = document;
      const schema = isMapping(value) && schemaFor(value, groupOf(value));
      if (!schema) continue;
      const parsed = parseShape(schema, value);
      const namespace = parsed.ok ? (parsed.value.metadata.namespace ?? defaultNamespace) : undefined;
      if (!parsed.ok || namespace === undefined) {
        conversion.refuse(document, parsed.ok ? [noNamespace] : parsed.problems);
        continue;
      }
      const found = { document, object: parsed.value, namespace };
      addOnce(objects, titleOf(found), found, conversion);
    }
    return [...objects.values()];
  }

  /** These only tell more about the workloads, so one that selects nothing or cannot be read is passed over. */
  function readSelecting(kind: string, group: string): Service[] {
    return documents.flatMap(({ value }) => {
      if (!isMapping(value) || value.kind !== kind || groupOf(value) !== group) return [];
      const { metadata, spec } = selectingSchema.safeParse(value).data ?? {};
      if (!spec || Object.keys(spec.selector).length === 0) return [];
      return { ...spec, namespace: metadata?.namespace ?? defaultNamespace };
    });
  }

  return {
    policies: read(istioKind('AuthorizationPolicy', policySchema)),
    authentications: read(istioKind('RequestAuthentication', authenticationSchema)),
    workloads: read(workloadSchemaFor).flatMap((found) =>
      workloadsOf(found.object, { title: titleOf(found), document: found.document, namespace: found.namespace }),
    ),
    services: readSelecting('Service', ''),
    gatewaySelectors: readSelecting('Gateway', 'networking.istio.io').map(({ selector }) => selector),
  };
}

function groupOf({ apiVersion }: Record<string, unknown>): string {
  return typeof apiVersion === 'string' ? apiVersion.split('/').slice(0, -1).join('/') : '';
}

/** Linkerd has an AuthorizationPolicy too. What only looks misspelt may hold a deny, and so gets an error. */
function istioKind<Held>(name: string, schema: z.ZodType<Held>): SchemaChoice<Held> {
  return ({ kind }, group) => {
    if (typeof kind !== 'string') return group.includes('istio') && name === 'AuthorizationPolicy' ? schema : undefined;
    const isIstios = !group.includes('.') || group.includes('istio') || nearest(group, ['security.istio.io']);
    return isIstios && nearest(kind, [name]) ? schema : undefined;
  };
}

function titleOf({ object, namespace }: IstioObject<Named>): string {
  return `${object.kind} ${namespace}/${object.metadata.name}`;
}
