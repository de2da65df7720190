import type { Budget } from '../pacing/budget.ts';
import { tooCostly, WhenFailure } from './failure.ts';
import { itemAt, keysOf } from './maps.ts';
import { overload, scanning, type Overload } from './overload.ts';
import { printTime } from './time.ts';
import {
  isList,
  isMap,
  kindOf,
  numberIn,
  Optional,
  Scalar,
  type List,
  type MapValue,
  type CelValue,
} from './values.ts';

type Printed = string | WhenFailure;

const work = { ofValue: 150, ofClause: 300 };
const deepestValue = 100;
const badClause = new WhenFailure('a clause is not valid for its value, or has none');

/** What `%s` writes. */
function print(budget: Budget, value: CelValue | WhenFailure, depth = 0): Printed {
  if (value instanceof WhenFailure) return value;
  const length = typeof value === 'string' || value instanceof Uint8Array ? value.length : 0;
  // A text is copied once for each list or map around it.
  if (!budget.spend(work.ofValue + length * (depth + 1))) return tooCostly;
  if (depth > deepestValue || value instanceof Optional) return badClause;
  if (isList(value)) return printList(budget, value, depth + 1);
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  if (value instanceof Scalar) return printTime(value) ?? String(value.value);
  return isMap(value) ? printMap(budget, value, depth + 1) : String(value);
}

function printList(budget: Budget, list: List, depth: number): Printed {
  const items: string[] = [];
  for (const item of list) {
    const text = print(budget, item, depth);
    if (text instanceof WhenFailure) return text;
    items.push(text);
  }
  return `[${items.join(', ')}]`;
}

function printMap(budget: Budget, map: MapValue, depth: number): Printed {
  const keys = keysOf(budget, map);
  if (keys instanceof WhenFailure) return keys;
  const entries: string[] = [];
  for (const key of keys) {
    const [name, text] = [print(budget, key, depth), print(budget, itemAt(budget, map, key), depth)];
    if (name instanceof WhenFailure) return name;
    if (text instanceof WhenFailure) return text;
    entries.push(`${name}: ${text}`);
  }
  return `{${entries.sort().join(', ')}}`;
}

/** A tie goes to the even digit, where `toFixed` would round it up. */
function fixed(value: number, precision: number): string {
  const exact = value.toFixed(100);
  const end = exact.indexOf('.') + 1 + precision;
  const cut = exact.slice(0, precision === 0 ? end - 1 : end);
  return /^50*$/.test(exact.slice(end)) && /[02468]$/.test(cut) ? cut : value.toFixed(precision);
}

const radixes: Record<string, number> = { b: 2, o: 8, d: 10, x: 16, X: 16 };

function printNumber(value: bigint | number, verb: string, precision: number): Printed {
  if (!Number.isFinite(Number(value))) return 'def'.includes(verb) ? String(value) : badClause;
  if (verb === 'f') return fixed(Number(value), precision);
  if (verb === 'e')
    return Number(value)
      .toExponential(precision)
      .replace(/(?<=e[+-])\d$/, '0$&');
  return typeof value === 'bigint' || verb === 'd' ? value.toString(radixes[verb]) : badClause;
}

function printClause(budget: Budget, value: CelValue, verb: string, precision: number): Printed {
  if (verb === 's') return print(budget, value);
  const number = verb === 'b' && kindOf(value) === 'bool' ? BigInt(value as boolean) : numberIn(value);
  if (number !== undefined) return printNumber(number, verb, precision);
  if (radixes[verb] !== 16 || !(typeof value === 'string' || value instanceof Uint8Array)) return badClause;
  return budget.spend(2 * value.length) ? Buffer.from(value).toString('hex') : tooCostly;
}

function format(budget: Budget, template: string, values: List): Printed {
  if (!budget.spend(template.length)) return tooCostly;
  let [result, end, used] = ['', 0, 0];
  for (const clause of template.matchAll(/%(?:(%)|(?:\.(\d\d?))?([sdfebxXo]))?/g)) {
    if (!budget.spend(work.ofClause)) return tooCostly;
    const [whole, percent, precision = '6', verb] = clause;
    const value = verb === undefined ? undefined : values[used++];
    const text =
      value === undefined ? (percent ?? badClause) : printClause(budget, value, verb ?? '', Number(precision));
    if (text instanceof WhenFailure) return text;
    result += template.slice(end, clause.index) + (verb === 'X' ? text.toUpperCase() : text);
    end = clause.index + whole.length;
  }
  return result + template.slice(end);
}

const escapes: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\v': 'v',
};

function quote(text: string): string {
  return `"${text.replace(/["\\\p{Cc}]/gu, (one) => (one in escapes || '"\\'.includes(one) ? `\\${escapes[one] ?? one}` : one))}"`;
}

export function formatFunctions(): Overload[] {
  return [overload('string.format(list): string', format), scanning('strings.quote(string): string', 15, quote)];
}
