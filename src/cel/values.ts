import type { Budget } from '../pacing/budget.ts';
import { outOfRange, type WhenFailure } from './failure.ts';

/** A `bigint` is CEL's int, and a `number` its double. So JSON is a value as it stands, and is never copied. */
export type CelValue = null | boolean | string | bigint | number | Uint8Array | Scalar | Optional | List | MapValue;
export type List = readonly CelValue[];
export type MapValue = JsonObject | MapView;
export type Result = CelValue | WhenFailure;

export interface JsonObject {
  readonly [key: string]: CelValue;
}

/** A map that is not JSON: a literal, or a part of the check that is read on demand. */
export abstract class MapView {
  /** `undefined` if the key is missing. */
  abstract get(key: CelValue): Result | undefined;
  abstract keys(): List;
}

/** A type that JavaScript lacks. Two of one kind are equal if their `value` is. */
export class Scalar<Held extends bigint | string = bigint | string> {
  readonly kind: string;
  readonly value: Held;

  constructor(kind: string, value: Held) {
    this.kind = kind;
    this.value = value;
  }
}

/** What `map.?key` gives. It is empty only where a value is absent, never where one could not be read. */
export class Optional {
  readonly value: CelValue | undefined;

  constructor(value: CelValue | undefined) {
    this.value = value;
  }
}

export const none = new Optional(undefined);

export type Uint = Scalar<bigint>;

export function int(value: bigint): bigint | WhenFailure {
  return BigInt.asIntN(64, value) === value ? value : outOfRange;
}

export function uint(value: bigint): Uint | WhenFailure {
  return BigInt.asUintN(64, value) === value ? new Scalar('uint', value) : outOfRange;
}

export function isList(value: CelValue): value is List {
  return Array.isArray(value);
}

export function isMap(value: CelValue): value is MapValue {
  return kindOf(value) === 'map';
}

/** The name of a value's type, as signatures write it. */
export function kindOf(value: CelValue): string {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number') return 'double';
  if (typeof value === 'boolean') return 'bool';
  if (value === null) return 'null_type';
  if (isList(value)) return 'list';
  if (value instanceof Scalar) return value.kind;
  if (value instanceof Optional) return 'optional_type';
  return value instanceof Uint8Array ? 'bytes' : 'map';
}

/** The number in an int, a uint or a double. */
export function numberIn(value: CelValue): bigint | number | undefined {
  if (typeof value === 'bigint' || typeof value === 'number') return value;
  return value instanceof Scalar && value.kind === 'uint' ? (value as Uint).value : undefined;
}

/** All numbers are of one type here, and `null` is of any. */
export function differInType(one: CelValue, other: CelValue): boolean {
  if (one === null || other === null) return false;
  return kindOf(one) !== kindOf(other) && (numberIn(one) === undefined || numberIn(other) === undefined);
}

/** Pays for visiting or copying this many items of a list. */
export function spendOnItems(budget: Budget, count: number): boolean {
  return budget.spend(2 * count);
}
