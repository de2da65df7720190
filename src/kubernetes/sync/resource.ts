import type { Problem } from '../../input/problem.ts';
import { isUnknownField } from '../../input/shape.ts';
import { apiVersion, parseManifest } from '../../policy/manifest.ts';
import { isRole, type Kind, type Spec, type Stored } from '../../policy/model.ts';
import { pack } from '../../policy/packed.ts';
import type { ApiObject } from '../api/objects.ts';
import { failClosed } from './fail-closed.ts';

/** What is kept of a custom resource. */
export interface Resource {
  readonly key: string;
  readonly kind: Kind;
  readonly namespace: string;
  readonly name: string;
  readonly uid: string;
  readonly resourceVersion: string;
  readonly generation: number;
  /** As JSON, since it is kept for every resource and seldom read. */
  readonly statusText: string | undefined;
  /** The latest version that had the right shape, if one was seen. */
  readonly wellFormed: Stored | undefined;
  /** What is wrong with the shape of this version, if anything. */
  readonly problems: readonly Problem[] | undefined;
  /** It waits for a finalizer. */
  readonly isDeleted: boolean;
  /** What it puts in force. */
  readonly objects: readonly Stored[];
}

export function keyOf(kind: Kind, namespace: string, name: string): string {
  // Unlike a template, this makes one string and not a chain of its parts.
  return ['kubernetes', kind, namespace, name].join('/');
}

export function statusOf({ statusText }: Resource): ApiObject['status'] {
  return statusText === undefined ? undefined : (JSON.parse(statusText) as ApiObject['status']);
}

export function readResource(kind: Kind, object: ApiObject): Resource {
  const { name, namespace, uid, resourceVersion, generation, creationTimestamp, annotations } = object.metadata;
  const key = keyOf(kind, namespace, name);
  // Only the metadata that we read, since a later Kubernetes may add fields that the strict parser does not know.
  const parsed = parseManifest({ ...object, apiVersion, kind, metadata: { name, annotations, creationTimestamp } });
  const created = (parsed.ok ? parsed.value.created : Date.parse(creationTimestamp)) ?? 0;
  const place = { key, namespace, source: { store: 'kubernetes', name }, created } as const;
  const wellFormed = parsed.ok ? pack({ ...place, spec: parsed.value.spec }) : undefined;
  const problems = parsed.ok ? undefined : parsed.problems;
  const shapeErrors = problems?.map((problem) => ({
    ...problem,
    path: problem.path.slice(Number(problem.path[0] === 'spec')),
  }));
  const objects = wellFormed
    ? [wellFormed]
    : failClosed(kind, name, object.spec).map((spec, at) => ({ ...place, key: `${key}/${at}`, spec, shapeErrors }));
  const isDeleted = object.metadata.deletionTimestamp !== undefined;
  return {
    key,
    kind,
    namespace: wellFormed?.namespace ?? namespace,
    name,
    uid,
    resourceVersion,
    generation,
    statusText: object.status && JSON.stringify(object.status),
    wellFormed,
    problems,
    isDeleted,
    objects: isDeleted ? withoutGrants(objects) : objects,
  };
}

/** A finalizer keeps a deleted object around, but must not keep a revoked grant in force. */
function withoutGrants(objects: readonly Stored[]): Stored[] {
  return objects.flatMap((object) => {
    if (isRole(object)) return { ...object, isDeleted: true };
    return isAllow(object.spec) ? [] : object;
  });
}

/**
 * If a deny or a role turns malformed, its last good version stays, so that nothing is let through that it held back.
 * A field of a later release is no such accident: the new version counts, unless it would lift a deny.
 */
export function succeeding(previous: Resource, next: Resource): Resource {
  const { wellFormed } = previous;
  if (!next.problems || !wellFormed || previous.uid !== next.uid) return next;
  if (next.problems.every(isUnknownField) && next.objects.some(({ spec }) => holdsBack(spec))) return next;
  if (!holdsBack(wellFormed.spec)) return next;
  return { ...next, wellFormed, objects: next.isDeleted ? withoutGrants([wellFormed]) : [wellFormed] };
}

function holdsBack(spec: Spec): boolean {
  return spec.kind === 'AccessRole' || (spec.effect === 'deny' && !spec.dryRun);
}

function isAllow(spec: Spec): boolean {
  return spec.kind === 'AccessPolicy' && spec.effect === 'allow';
}
