import { workToCompare, type Budget } from '../pacing/budget.ts';
import { notUnwrapped, tooCostly, WhenFailure } from './failure.ts';
import { hasKey, keysOf, lookUp, mayCoerceKey, optionalItemAt } from './maps.ts';
import { overload, type Overload } from './overload.ts';
import {
  differInType,
  isList,
  isMap,
  kindOf,
  numberIn,
  Optional,
  Scalar,
  type List,
  type MapValue,
  type Result,
  type CelValue,
} from './values.ts';

export type Equality = boolean | WhenFailure;

const deepestComparison = 100;
const tooDeep = new WhenFailure(`the values are nested more than ${deepestComparison} deep`);
const otherType = new WhenFailure('a value of the body is compared with one of another type');
const inexactInteger = new WhenFailure('a number of the body is compared with one that changes as a double');
const workOfPair = 6;

/** Values of different types are unequal, except for numbers. For a body's they are `strict`ly an error: servers coerce. */
function equal(budget: Budget, left: CelValue, right: CelValue, strict: boolean, depth = 0): Equality {
  if (!budget.spend(workOfPair + (typeof left === 'string' ? workToCompare(left) : 0))) return tooCostly;
  if (left instanceof Optional || right instanceof Optional)
    return equalOptionals(budget, left, right, strict, depth + 1);
  const failure = strict && strictFailure(left, right);
  if (failure) return failure;
  if (typeof left === 'string') return left === right;
  if (numberIn(left) !== undefined) return orderOfNumbers(left, right) === 0;
  if (left instanceof Scalar) return right instanceof Scalar && left.kind === right.kind && left.value === right.value;
  if (left instanceof Uint8Array) return right instanceof Uint8Array && equalBytes(budget, left, right);
  return equalContainers(budget, left, right, strict, depth + 1);
}

function strictFailure(left: CelValue, right: CelValue): WhenFailure | undefined {
  if (differInType(left, right)) return otherType;
  return isRounded(left, right) || isRounded(right, left) ? inexactInteger : undefined;
}

/** Whether an integer would equal a double only by being rounded. */
function isRounded(integer: CelValue, double: CelValue): boolean {
  const number = numberIn(integer);
  return typeof number === 'bigint' && Number(number) === double && BigInt(double) !== number;
}

function equalOptionals(budget: Budget, left: CelValue, right: CelValue, strict: boolean, depth: number): Equality {
  if (!(left instanceof Optional && right instanceof Optional)) return notUnwrapped;
  if (left.value === undefined || right.value === undefined) return left.value === right.value;
  return depth > deepestComparison ? tooDeep : equal(budget, left.value, right.value, strict, depth);
}

function equalBytes(budget: Budget, left: Uint8Array, right: Uint8Array): Equality {
  return budget.spend(10 + (left.length >> 6)) ? Buffer.compare(left, right) === 0 : tooCostly;
}

function equalContainers(budget: Budget, left: CelValue, right: CelValue, strict: boolean, depth: number): Equality {
  if (depth > deepestComparison) return tooDeep;
  if (isMap(left)) return isMap(right) && equalMaps(budget, left, right, strict, depth);
  if (!isList(left)) return left === right;
  if (!isList(right) || left.length !== right.length) return false;
  for (let at = 0; at < left.length; at++) {
    const answer = equal(budget, left[at] ?? null, right[at] ?? null, strict, depth);
    if (answer !== true) return answer;
  }
  return true;
}

function equalMaps(budget: Budget, left: MapValue, right: MapValue, strict: boolean, depth: number): Equality {
  const [keys, otherKeys] = [keysOf(budget, left), keysOf(budget, right)];
  if (keys instanceof WhenFailure || otherKeys instanceof WhenFailure) return tooCostly;
  if (keys.length !== otherKeys.length) return false;
  // A key in another case shows only when it is looked up in the body's map, which may be on either side.
  const failure = strict && otherKeys.map((key) => lookUp(budget, left, key)).find((one) => one instanceof WhenFailure);
  if (failure) return failure;
  for (const key of keys) {
    const [one, other] = [lookUp(budget, left, key), lookUp(budget, right, key)];
    if (one instanceof WhenFailure) return one;
    if (other instanceof WhenFailure) return other;
    const answer = one !== undefined && other !== undefined && equal(budget, one, other, strict, depth);
    if (answer !== true) return answer;
  }
  return true;
}

/** An equal item outweighs one of another type, wherever the two stand. */
export function includes(budget: Budget, item: CelValue, list: List, strict: boolean): Equality {
  let otherwise: Equality = false;
  for (const other of list) {
    const answer = equal(budget, item, other, strict);
    if (answer === otherType) otherwise = answer;
    else if (answer !== false) return answer;
  }
  return otherwise;
}

/** `map[?key]`, where the key or the map is a body's. */
export function strictOptionalItemAt(budget: Budget, map: CelValue, key: CelValue): Result {
  const item = optionalItemAt(budget, map, key);
  return item instanceof Optional && item.value === undefined && mayCoerceKey(map, key) ? otherType : item;
}

function sign<Ordered extends bigint | number | string>(left: Ordered, right: Ordered): number {
  if (left < right) return -1;
  if (left > right) return 1;
  return left === right ? 0 : NaN;
}

/** As in CEL, an integer that meets a double is rounded to one. */
function orderOfNumbers(left: CelValue, right: CelValue): number | undefined {
  const [one, other] = [numberIn(left), numberIn(right)];
  if (one === undefined || other === undefined) return undefined;
  return typeof one === typeof other ? sign(one, other) : sign(Number(one), Number(other));
}

/** `undefined` if the two have no order. Strings are in the order of their code points, as UTF-8 is. */
function orderOf(left: CelValue, right: CelValue): number | undefined {
  const kind = kindOf(left);
  if (kind !== kindOf(right)) return orderOfNumbers(left, right);
  if (kind === 'string') return Buffer.compare(Buffer.from(left as string), Buffer.from(right as string));
  if (kind === 'bytes') return Buffer.compare(left as Uint8Array, right as Uint8Array);
  if (kind === 'bool') return Number(left) - Number(right);
  if (kind === 'timestamp' || kind === 'duration') return sign((left as Scalar).value, (right as Scalar).value);
  return orderOfNumbers(left, right);
}

function workToOrder(value: CelValue): number {
  return typeof value === 'string' || value instanceof Uint8Array ? 30 + (value.length >> 1) : 3;
}

function ordering(operator: string, holds: (order: number) => boolean): Overload {
  return overload(`${operator}(dyn, dyn): bool`, (budget, left: CelValue, right: CelValue) => {
    if (!budget.spend(workToOrder(left) + workToOrder(right))) return tooCostly;
    const order = orderOf(left, right);
    return order === undefined ? new WhenFailure(`cannot compare ${kindOf(left)} with ${kindOf(right)}`) : holds(order);
  });
}

export function comparisons(strict = false): Overload[] {
  return [
    overload('==(dyn, dyn): bool', (budget, left: CelValue, right: CelValue) => equal(budget, left, right, strict)),
    overload('!=(dyn, dyn): bool', (budget, left: CelValue, right: CelValue) => {
      const answer = equal(budget, left, right, strict);
      return answer instanceof WhenFailure ? answer : !answer;
    }),
    overload('in(dyn, list): bool', (budget, item: CelValue, list: List) => includes(budget, item, list, strict)),
    overload('in(dyn, map): bool', (budget, key: CelValue, map: MapValue) => {
      const answer = hasKey(budget, map, key);
      return strict && answer === false && mayCoerceKey(map, key) ? otherType : answer;
    }),
    ordering('<', (order) => order < 0),
    ordering('<=', (order) => order <= 0),
    ordering('>', (order) => order > 0),
    ordering('>=', (order) => order >= 0),
  ];
}
