import type { Budget } from '../pacing/budget.ts';
import { notUnwrapped, tooCostly, WhenFailure } from './failure.ts';
import { differInType, isList, isMap, kindOf, MapView, none, numberIn, Optional } from './values.ts';
import type { JsonObject, List, MapValue, Result, CelValue } from './values.ts';

const noSuchKey = new WhenFailure('no such key');
const noSuchIndex = new WhenFailure('no such index');
const workToListKey = 20;

function workToLookUp(key: CelValue): number {
  return typeof key === 'string' ? 5 + (key.length >> 2) : 10;
}

/** `1`, `1u` and `1.0` find the same entry. */
function normalKey(key: CelValue): CelValue {
  const number = numberIn(key);
  if (typeof number === 'number') return Number.isInteger(number) ? BigInt(number) : number;
  return number ?? key;
}

class LiteralMap extends MapView {
  readonly entries = new Map<CelValue, CelValue>();
  readonly written: CelValue[] = [];

  get(key: CelValue): CelValue | undefined {
    return this.entries.get(normalKey(key));
  }

  keys(): List {
    return this.written;
  }
}

/** From keys and values in turn. An entry without a value is left out. */
export function mapOf(budget: Budget, items: readonly (CelValue | undefined)[]): Result {
  const map = new LiteralMap();
  for (let at = 0; at < items.length; at += 2) {
    const [key = null, value] = [items[at], items[at + 1]];
    if (!budget.spend(20 + 2 * workToLookUp(key))) return tooCostly;
    const kind = kindOf(key);
    if (!['string', 'int', 'uint', 'bool'].includes(kind)) return new WhenFailure(`a key cannot be a ${kind}`);
    if (value === undefined) continue;
    if (map.get(key) !== undefined) return new WhenFailure('a key is repeated');
    map.entries.set(normalKey(key), value);
    map.written.push(key);
  }
  return map;
}

/** `undefined` if the key is missing. */
export function lookUp(budget: Budget, map: MapValue, key: CelValue): Result | undefined {
  if (!budget.spend(workToLookUp(key))) return tooCostly;
  if (key instanceof Optional) return notUnwrapped;
  if (map instanceof MapView) return map.get(key);
  return typeof key === 'string' && Object.hasOwn(map, key) ? map[key] : undefined;
}

/** Keys can only be counted by listing them, before the budget is asked. So that is done once for each object. */
const listedKeys = new WeakMap<JsonObject, List>();

export function keysOf(budget: Budget, map: MapValue): List | WhenFailure {
  if (!budget.spend(workToListKey)) return tooCostly;
  const keys = map instanceof MapView ? map.keys() : (listedKeys.get(map) ?? Object.keys(map));
  if (!(map instanceof MapView)) listedKeys.set(map, keys);
  return budget.spend(workToListKey * keys.length) ? keys : tooCostly;
}

/** `key in map`. An unreadable value is neither present nor absent. */
export function hasKey(budget: Budget, map: CelValue, key: CelValue): Result {
  if (!isMap(map)) return new WhenFailure(`a value of type ${kindOf(map)} has no keys`);
  const value = lookUp(budget, map, key);
  return value instanceof WhenFailure ? value : value !== undefined;
}

/** Whether a key that was not found is of another type than one of the map's, so that a server may convert it. */
export function mayCoerceKey(map: CelValue, key: CelValue): boolean {
  const owner = map instanceof Optional ? map.value : map;
  if (owner === undefined || !isMap(owner)) return false;
  return (owner instanceof LiteralMap ? owner.written : ['']).some((other) => differInType(key, other));
}

/** `has(owner.key)`, where the owner may be an optional. */
export function hasField(budget: Budget, owner: CelValue, key: CelValue): Result {
  const map = owner instanceof Optional ? owner.value : owner;
  return map !== undefined && hasKey(budget, map, key);
}

/** `map.key`, `map[key]` and `list[index]`. Whatever is selected from an optional is optional too. */
export function itemAt(budget: Budget, container: CelValue, key: CelValue): Result {
  if (isList(container)) {
    const item = container[Number(numberIn(key))];
    return item === undefined ? noSuchIndex : item;
  }
  if (container instanceof Optional) return optionalItemAt(budget, container, key);
  if (!isMap(container)) return new WhenFailure(`a value of type ${kindOf(container)} has no keys`);
  const value = lookUp(budget, container, key);
  return value === undefined ? noSuchKey : value;
}

/** `map.?key`, `map[?key]` and `list[?index]`. Only a missing key or index gives none: every other failure stays one. */
export function optionalItemAt(budget: Budget, container: CelValue, key: CelValue): Result {
  const owner = container instanceof Optional ? container.value : container;
  if (owner === undefined) return none;
  if (isList(owner) && !Number.isInteger(Number(numberIn(key)))) return noSuchIndex;
  if (owner instanceof Optional) return notUnwrapped;
  const item = itemAt(budget, owner, key);
  if (item === noSuchKey || item === noSuchIndex) return none;
  return item instanceof WhenFailure ? item : new Optional(item);
}
