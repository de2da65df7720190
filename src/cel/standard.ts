import type { Budget } from '../pacing/budget.ts';
import { outOfRange, tooCostly, WhenFailure } from './failure.ts';
import { keysOf } from './maps.ts';
import { overload, scanning, type Overload } from './overload.ts';
import { int, kindOf, Scalar, spendOnItems, uint } from './values.ts';
import type { List, MapValue, Result, Uint, CelValue } from './values.ts';

const byZero = new WhenFailure('division by zero');
const notConvertible = new WhenFailure('the value cannot be converted');

function onIntegers(operator: string, calculate: (left: bigint, right: bigint) => bigint): Overload[] {
  const divides = operator === '/' || operator === '%';
  return [
    overload(`${operator}(int, int): int`, (_, left: bigint, right: bigint) =>
      divides && right === 0n ? byZero : int(calculate(left, right)),
    ),
    overload(`${operator}(uint, uint): uint`, (_, left: Uint, right: Uint) =>
      divides && right.value === 0n ? byZero : uint(calculate(left.value, right.value)),
    ),
  ];
}

export function arithmetic(): Overload[] {
  return [
    overload('+(string, string): string', (budget, left: string, right: string) =>
      budget.spend((left.length + right.length) >> 2) ? left + right : tooCostly,
    ),
    overload('+(list, list): list', (budget, left: List, right: List) =>
      spendOnItems(budget, left.length + right.length) ? left.concat(right) : tooCostly,
    ),
    overload('+(bytes, bytes): bytes', (budget, left: Uint8Array, right: Uint8Array) =>
      budget.spend(30 + ((left.length + right.length) >> 2)) ? Buffer.concat([left, right]) : tooCostly,
    ),
    ...onIntegers('+', (left, right) => left + right),
    ...onIntegers('-', (left, right) => left - right),
    ...onIntegers('*', (left, right) => left * right),
    ...onIntegers('/', (left, right) => left / right),
    ...onIntegers('%', (left, right) => left % right),
    overload('+(double, double): double', (_, left: number, right: number) => left + right),
    overload('-(double, double): double', (_, left: number, right: number) => left - right),
    overload('*(double, double): double', (_, left: number, right: number) => left * right),
    overload('/(double, double): double', (_, left: number, right: number) => left / right),
    overload('-(int): int', (_, value: bigint) => int(-value)),
    overload('-(double): double', (_, value: number) => -value),
    overload('!(bool): bool', (_, value: boolean) => !value),
  ];
}

function sizeOfText(text: string): bigint {
  let size = 0;
  for (let at = 0; at < text.length; at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1) size++;
  return BigInt(size);
}

function sizeOfMap(budget: Budget, map: MapValue): Result {
  const keys = keysOf(budget, map);
  return keys instanceof WhenFailure ? keys : BigInt(keys.length);
}

export function sizes(): Overload[] {
  return ['size(_): int', '_.size(): int'].flatMap((form) => [
    scanning(form.replace('_', 'string'), 0.5, sizeOfText),
    overload(form.replace('_', 'bytes'), (_, bytes: Uint8Array) => BigInt(bytes.length)),
    overload(form.replace('_', 'list'), (_, list: List) => BigInt(list.length)),
    overload(form.replace('_', 'map'), sizeOfMap),
  ]);
}

function doubleFrom(text: string): Result {
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^nan$/i.test(text)) return NaN;
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return notConvertible;
  return Number.isFinite(Number(text)) ? Number(text) : outOfRange;
}

function boolFrom(text: string): Result {
  if (['1', 't', 'T', 'true', 'TRUE', 'True'].includes(text)) return true;
  return ['0', 'f', 'F', 'false', 'FALSE', 'False'].includes(text) ? false : notConvertible;
}

function textFrom(bytes: Uint8Array): Result {
  const text = Buffer.from(bytes).toString();
  return Buffer.from(text).equals(bytes) ? text : notConvertible;
}

export function conversions(): Overload[] {
  const unchanged = ['dyn', 'bool', 'int', 'uint', 'double', 'string', 'bytes', 'timestamp', 'duration'];
  return [
    ...unchanged.map((kind) => overload(`${kind}(${kind}): ${kind}`, (_, value: CelValue) => value)),
    overload('type(dyn): type', (_, value: CelValue) => new Scalar('type', kindOf(value))),
    scanning('bool(string): bool', 0, boolFrom),
    overload('int(uint): int', (_, { value }: Uint) => int(value)),
    overload('int(double): int', (_, value: number) =>
      Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : outOfRange,
    ),
    scanning('int(string): int', 0, (text: string) =>
      /^[+-]?\d{1,32}$/.test(text) ? int(BigInt(text)) : notConvertible,
    ),
    overload('uint(int): uint', (_, value: bigint) => uint(value)),
    overload('uint(double): uint', (_, value: number) =>
      value >= 0 && value < 2 ** 64 ? uint(BigInt(Math.trunc(value))) : outOfRange,
    ),
    scanning('uint(string): uint', 0, (text: string) =>
      /^\d{1,32}$/.test(text) ? uint(BigInt(text)) : notConvertible,
    ),
    overload('double(int): double', (_, value: bigint) => Number(value)),
    overload('double(uint): double', (_, { value }: Uint) => Number(value)),
    scanning('double(string): double', 2, doubleFrom),
    ...['bool', 'int', 'double'].map((kind) =>
      overload(`string(${kind}): string`, (budget, value: boolean | bigint | number) =>
        budget.spend(20) ? String(value) : tooCostly,
      ),
    ),
    overload('string(uint): string', (_, { value }: Uint) => String(value)),
    scanning('string(bytes): string', 2, textFrom),
    scanning('bytes(string): bytes', 1, (text: string) => Buffer.from(text)),
  ];
}
