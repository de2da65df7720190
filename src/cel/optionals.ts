import type { Budget } from '../pacing/budget.ts';
import { tooCostly, WhenFailure } from './failure.ts';
import { keysOf } from './maps.ts';
import { overload, type Implementation, type Overload } from './overload.ts';
import { isZeroTime } from './time.ts';
import { isMap, kindOf, none, numberIn, Optional, Scalar, spendOnItems } from './values.ts';
import type { CelValue, List, Result } from './values.ts';

const noValue = new WhenFailure('the optional has no value');

export function asOptional(result: Result): Optional | WhenFailure {
  if (result instanceof Optional || result instanceof WhenFailure) return result;
  return new WhenFailure(`expected an optional, but got a value of type ${kindOf(result)}`);
}

function isZero(budget: Budget, value: CelValue): boolean | WhenFailure {
  if (isMap(value)) {
    const keys = keysOf(budget, value);
    return keys instanceof WhenFailure ? keys : keys.length === 0;
  }
  if (numberIn(value) !== undefined) return Number(numberIn(value)) === 0;
  if (value instanceof Scalar) return isZeroTime(value);
  if (Array.isArray(value) || value instanceof Uint8Array) return value.length === 0;
  return !value;
}

function ofNonZeroValue(budget: Budget, value: CelValue): Result {
  const answer = isZero(budget, value);
  if (answer instanceof WhenFailure) return answer;
  return answer ? none : new Optional(value);
}

function unwrap(budget: Budget, list: List): Result {
  if (!spendOnItems(budget, 2 * list.length)) return tooCostly;
  const values: CelValue[] = [];
  for (const item of list) {
    const optional = asOptional(item);
    if (optional instanceof WhenFailure) return optional;
    if (optional.value !== undefined) values.push(optional.value);
  }
  return values;
}

/** `or` and `orValue` evaluate their argument only if they need it, so they are steps. `optMap` is a macro. */
export function optionalFunctions(): Overload[] {
  return [
    overload('optional.of(dyn): optional_type', (_, value: CelValue) => new Optional(value)),
    overload('optional.ofNonZeroValue(dyn): optional_type', ofNonZeroValue),
    overload('optional.none(): optional_type', () => none),
    overload('optional_type.hasValue(): bool', (_, { value }: Optional) => value !== undefined),
    overload('optional_type.value(): dyn', (_, { value }: Optional) => (value === undefined ? noValue : value)),
    overload('optional.unwrap(list): list', unwrap),
    overload('list.unwrapOpt(): list', unwrap),
    overload('list.first(): optional_type', (_, list: List) => new Optional(list[0])),
    overload('list.last(): optional_type', (_, list: List) => new Optional(list.at(-1))),
  ];
}

/** For `[?a]` and `{?k: v}`: makes a list or a map after unwrapping the parts that `isOptional` marks. */
export function withOptionalParts(
  isOptional: readonly boolean[],
  make: (budget: Budget, parts: readonly (CelValue | undefined)[]) => Result,
): Implementation {
  return (budget, ...written) => {
    const parts: (CelValue | undefined)[] = written;
    for (const [at, part] of written.entries()) {
      if (!isOptional[at]) continue;
      const optional = asOptional(part);
      if (optional instanceof WhenFailure) return optional;
      parts[at] = optional.value;
    }
    return make(budget, parts);
  };
}
