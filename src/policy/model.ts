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

/**
 * A spec as some store holds it: a plain object, or a packed policy (`packed.ts`). It is declared as a class because
 * the compiler then knows that a spread leaves the getters out, and refuses such a copy.
 */
declare abstract class Stored<Held extends Spec = Spec> {
  /** Tells objects apart across all stores. Ids cannot: two objects with one id are both in force. */
  get key(): string;
  readonly namespace: string;
  get source(): Source;
  /** Orders lists: smaller is older. A replacement keeps it. */
  readonly created: number;
  /** A packed policy parses it anew, unless it was the last one read. So a check never reads it, but `idOf` instead. */
  get spec(): Held;
  /** Set where `spec` is only what could be read. An allow then grants nothing, and a role counts for denies only. */
  readonly shapeErrors?: readonly Problem[] | undefined;
  /** A role that has been deleted, but is held by a finalizer. It counts for denies only. */
  readonly isDeleted?: boolean | undefined;
}

export type { Stored };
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
