import { parseTime } from '../../policy/validity.ts';
import { always, anyOf, call, compare, isInRanges, isOneOf, literal, matchesAny, type Cel } from '../cel.ts';
import type { Pattern } from '../pattern.ts';
import { rangeOf } from '../range.ts';
import { matchesTexts, type Polarity } from './context.ts';
import type { Value } from './statements.ts';
import type { Token } from './tokens.ts';
import { arnPattern, exactPattern, likePattern, malformedArn } from './wildcards.ts';

/** One of IAM's operators, without a negation, a set prefix or `IfExists`. */
export interface Operator {
  /** Whether a value of the context matches one of the statement's. A value of the wrong type gives an error. */
  readonly test: (value: string, wanted: readonly Value[], polarity: Polarity) => Cel;
  /** What is wrong with a value of the statement, if anything. */
  readonly fault?: (wanted: Value) => string | false;
}

function onText(patternOf: (tokens: readonly Token[]) => Pattern | undefined, caseless = false): Operator {
  const patternsOf = ({ tokens }: Value): Pattern[] => [patternOf(tokens)].filter((one) => one !== undefined);
  return {
    test(value, wanted, polarity) {
      // `==` would call another type unequal, and `+` makes it an error.
      const text = `(${value} + "")`;
      const test = matchesTexts(text, wanted, patternsOf, { ...polarity, caseless });
      return test === always ? call(text, 'startsWith', '""') : test;
    },
  };
}

/** For operators whose values are no patterns. `read` gives `undefined` for a bad one. */
function onLiterals(
  read: (text: string) => string | undefined,
  fault: string,
  test: (value: string, literals: string[], polarity: Polarity) => Cel,
): Operator {
  return {
    test: (value, wanted, polarity) =>
      test(value, [...new Set(wanted.flatMap(({ text }) => read(text) ?? []))], polarity),
    fault: ({ text }) => read(text) === undefined && fault,
  };
}

export function booleanOf(text: string): string | undefined {
  return /^(true|false)$/.exec(text.toLowerCase())?.[0];
}

/** A double keeps 15 digits. */
function numberOf(text: string): string | undefined {
  const [, sign, whole, fraction = ''] = /^(?:\+|(-))?0*(\d+)(?:\.(\d+))?$/.exec(text) ?? [];
  if (whole === undefined || whole.length + fraction.length > 15) return undefined;
  return `${sign ?? ''}${whole}.${fraction || '0'}`;
}

/** IAM takes seconds since 1970, and the W3C's forms of ISO 8601. */
function timestampOf(text: string): string | undefined {
  const complete = text
    .replace(/^\d{4}-\d\d$/, '$&-01')
    .replace(/^\d{4}-\d\d-\d\d$/, '$&T00:00Z')
    .replace(/T\d\d:\d\d(?=[Z+-])/, '$&:00');
  if (/^\d{1,11}$/.test(text)) return `timestamp(${Number(text)})`;
  return parseTime(complete) === undefined ? undefined : `timestamp(${literal(complete)})`;
}

function numeric(sign: string): Operator {
  return onLiterals(numberOf, 'is not a number of up to 15 digits', (value, numbers, { restricts }) => {
    const number = `double(${value})`;
    // `double` takes "NaN", which fails every comparison but this one.
    const ifNaN = restricts ? [compare(number, '!=', number)] : [];
    return anyOf([...numbers.map((one) => compare(number, sign, one)), ...ifNaN]);
  });
}

function date(sign: string): Operator {
  return onLiterals(timestampOf, 'is not a date', (value, times) => {
    const time = `timestamp(string(${value}).matches("^[0-9]+$") ? dyn(int(${value})) : ${value})`;
    return anyOf(times.map((one) => compare(time, sign, one)));
  });
}

const arn: Operator = {
  test(value, wanted, polarity) {
    const matches = onText(arnPattern).test(value, wanted, polarity);
    // What is no ARN matches no pattern. That must not satisfy an allow's ArnNotLike.
    return polarity.negated && polarity.restricts ? anyOf([matches, matchesAny(value, [malformedArn])]) : matches;
  },
  fault: ({ tokens }) => arnPattern(tokens) === undefined && 'has fewer than the six segments of an ARN',
};

// A context from JSON holds booleans, and one from headers or flags holds their text. Anything else is no key of the map.
export const bool = onLiterals(booleanOf, 'is neither true nor false', (value, booleans) =>
  isOneOf(`{"true": true, "false": false}[string(${value}).lowerAscii()]`, booleans),
);

export const ipAddress = onLiterals(rangeOf, 'is not an address or a range of them', isInRanges);

const orders = { Equals: '==', LessThan: '<', LessThanEquals: '<=', GreaterThan: '>', GreaterThanEquals: '>=' };

export const operators: ReadonlyMap<string, Operator> = new Map([
  ['StringEquals', onText(exactPattern)],
  ['StringEqualsIgnoreCase', onText(exactPattern, true)],
  ['StringLike', onText(likePattern)],
  ['BinaryEquals', onText(exactPattern)],
  ['ArnEquals', arn],
  ['ArnLike', arn],
  ['Bool', bool],
  ['IpAddress', ipAddress],
  ...Object.entries(orders).flatMap(([name, sign]): [string, Operator][] => [
    [`Numeric${name}`, numeric(sign)],
    [`Date${name}`, date(sign)],
  ]),
]);

/** Each with the operator that it negates. */
export const negatedOperators: ReadonlyMap<string, string> = new Map(
  [
    ...['StringNotEquals', 'StringNotEqualsIgnoreCase', 'StringNotLike', 'ArnNotEquals', 'ArnNotLike'],
    ...['NumericNotEquals', 'DateNotEquals', 'NotIpAddress'],
  ].map((name) => [name, name.replace('Not', '')]),
);
