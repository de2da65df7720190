import type * as z from 'zod';
import type { Problem } from '../input/problem.ts';
import type { effects, policySchema, roleSchema } from './schema.ts';

export { flavors, patternFields, type Flavor, type PatternField } from '../patterns/flavor.ts';
export { effects } from './schema.ts';
export type Effect = (typeof effects)[number];

/** One entry of a policy's `conditions`. They are held as a list, where `__proto__` is a key like any other. */
export interface Condition {
  readonly key: string;
  readonly type: string;
  readonly options: Readonly<Record<string, unknown>>;
}

type FieldsOf<Schema> = {
  readonly [Field in keyof z.output<Schema>]: z.output<Schema>[Field] extends string[]
    ? readonly string[]
    : z.output<Schema>[Field];
};

export interface PolicySpec extends Omit<FieldsOf<typeof policySchema>, 'conditions'> {
  readonly kind: 'AccessPolicy';
  readonly id: string;
  readonly conditions: readonly Condition[];
}

export interface RoleSpec extends FieldsOf<typeof roleSchema> {
  readonly kind: 'AccessRole';
  readonly id: string;
}

/** What a user wrote. It has the right shape, but its patterns and conditions may still be invalid. */
export type Spec = PolicySpec | RoleSpec;
export type Kind = Spec['kind'];

export interface Source {
  /** `policies` stands for the read-only files of `--policies`. */
  readonly store: 'policies' | 'file' | 'kubernetes' | 'sql' | 'memory';
  /** The file's path, the custom resource's name or the row's key. */
  readonly name: string;
  readonly line?: number | undefined;
}

/** A spec as some store holds it. */
export type Stored<Held extends Spec = Spec> = PlainObject<Held> | (Held extends PolicySpec ? PackedPolicy : never);

interface PlainObject<Held extends Spec> {
  /** Tells objects apart across all stores. Ids cannot: two objects with one id are both in force. */
  readonly key: string;
  readonly namespace: string;
  readonly source: Source;
  /** Orders lists: smaller is older. A replacement keeps it. */
  readonly created: number;
  readonly spec: Held;
  /** Set where `spec` is only what could be read. An allow then grants nothing, and a role counts for denies only. */
  readonly shapeErrors?: readonly Problem[] | undefined;
  /** A role that has been deleted, but is held by a finalizer. It counts for denies only. */
  readonly isDeleted?: boolean | undefined;
}

/**
 * A policy as one string (`packed.ts`), whose getters work when they are read. A spread leaves them out, so the compiler
 * refuses such a copy of whatever may be packed.
 */
export abstract class PackedPolicy implements PlainObject<PolicySpec> {
  abstract readonly namespace: string;
  abstract readonly created: number;
  declare readonly shapeErrors?: undefined;
  declare readonly isDeleted?: undefined;
  abstract get key(): string;
  abstract get source(): Source;
  /** Parsed anew, unless this policy was the last one read. So a check never reads it, but `idOf` instead. */
  abstract get spec(): PolicySpec;
}

export type Policy = Stored<PolicySpec>;
export type Role = Stored<RoleSpec>;

/** Comes into force all at once. An object in `put` replaces the one with its key. */
export interface Change {
  readonly put: readonly Stored[];
  readonly remove: readonly string[];
}

export function isPolicy(object: Stored): object is Policy {
  return object.spec.kind === 'AccessPolicy';
}

export function isRole(object: Stored): object is Role {
  return object.spec.kind === 'AccessRole';
}

/** Where a person finds the object: `policies/shop.yaml:12`, or `AccessPolicy shop/web-reads-orders`. */
export function describeSource({ source, namespace, spec }: Stored): string {
  if (source.store === 'kubernetes') return `${spec.kind} ${namespace}/${source.name}`;
  if (source.store === 'sql' || source.store === 'memory') return `${source.store} ${source.name}`;
  return source.line === undefined ? source.name : `${source.name}:${source.line}`;
}
