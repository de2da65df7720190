import { LRUCache } from 'lru-cache';
import { detached } from '../input/detached.ts';
import type { Budget } from '../pacing/budget.ts';
import { BadText, outOfRange, tooCostly, WhenFailure } from './failure.ts';
import { constructing, overload, parsing, type Overload } from './overload.ts';
import { Scalar, type Result } from './values.ts';

/** A timestamp or a duration, in nanoseconds. */
type Time = Scalar<bigint>;

const millisecond = 1_000_000n;
const second = 1000n * millisecond;
const minute = 60n * second;
const hour = 60n * minute;
const [startOfYear1, startOfYear10000] = [-62_135_596_800n * second, 253_402_300_800n * second];
const work = { toParse: 200, toPrint: 150, toReadField: 30, toLoadZone: 20_000, toApplyZone: 800 };

function timestamp(nanoseconds: bigint): Time | WhenFailure {
  const isInRange = nanoseconds >= startOfYear1 && nanoseconds < startOfYear10000;
  return isInRange ? new Scalar('timestamp', nanoseconds) : outOfRange;
}

function duration(nanoseconds: bigint): Time | WhenFailure {
  return BigInt.asIntN(64, nanoseconds) === nanoseconds ? new Scalar('duration', nanoseconds) : outOfRange;
}

export function timestampAt(milliseconds: number): Result {
  return Number.isFinite(milliseconds) ? timestamp(BigInt(Math.floor(milliseconds)) * millisecond) : outOfRange;
}

export function isZeroTime({ kind, value }: Scalar): boolean {
  return value === (kind === 'timestamp' ? startOfYear1 : 0n);
}

/** Rounds down, also before 1970. */
function whole(nanoseconds: bigint, unit: bigint): bigint {
  return nanoseconds / unit - (nanoseconds % unit < 0n ? 1n : 0n);
}

/** Such as `.25`, or nothing. */
function fractionOf(nanoseconds: bigint): string {
  return `.${String(nanoseconds).padStart(9, '0')}`.replace(/\.?0*$/, '');
}

const rfc3339 = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(?:Z|([+-]\d\d:\d\d))$/;
const badTimestamp = new BadText('not a timestamp', 'write it like "2027-03-01T00:00:00Z"');

function parseTimestamp(text: string, budget: Budget): Result {
  if (!budget.spend(work.toParse)) return tooCostly;
  const [, local = '', fraction = '', zone = '+00:00'] = rfc3339.exec(text) ?? [];
  const [date, offset] = [new Date(`${local}Z`), fixedOffset(zone)];
  // `Date` would take 30 February for a day in March.
  if (offset === undefined || Number.isNaN(date.getTime()) || !date.toISOString().startsWith(local))
    return badTimestamp;
  return timestamp(BigInt(date.getTime() - offset) * millisecond + BigInt(fraction.padEnd(9, '0')));
}

function printTimestamp({ value }: Time): string {
  const seconds = whole(value, second);
  return `${new Date(Number(seconds) * 1000).toISOString().slice(0, 19)}${fractionOf(value - seconds * second)}Z`;
}

const units: Record<string, bigint> = { ns: 1n, us: 1000n, µs: 1000n, ms: millisecond, s: second, m: minute, h: hour };
const badDuration = new BadText('not a duration', 'write it like "90s" or "1h30m"; the largest unit is the hour');

function parseDuration(text: string, budget: Budget): Result {
  if (!budget.spend(work.toParse + 30 * text.length)) return tooCostly;
  const unsigned = text.replace(/^[+-]/, '');
  if (unsigned === '0') return duration(0n);
  const part = /(?=\.?\d)(\d{0,20})(?:\.(\d{0,20}))?(ns|us|µs|ms|s|m|h)/y;
  let total = 0n;
  do {
    const [, integer = '', fraction = '', name = ''] = part.exec(unsigned) ?? [];
    const unit = units[name];
    if (unit === undefined) return badDuration;
    total += (BigInt(integer + fraction) * unit) / 10n ** BigInt(fraction.length);
  } while (part.lastIndex < unsigned.length);
  return duration(text.startsWith('-') ? -total : total);
}

function printDuration({ value }: Time): string {
  const length = value < 0n ? -value : value;
  return `${value < 0n ? '-' : ''}${length / second}${fractionOf(length % second)}s`;
}

/** `undefined` for any other type. */
export function printTime(value: Scalar): string | undefined {
  if (value.kind === 'timestamp') return printTimestamp(value as Time);
  return value.kind === 'duration' ? printDuration(value as Time) : undefined;
}

/** How far a zone's clocks are ahead of UTC at a time. Both are in milliseconds. */
type Zone = (time: number) => number;

function fixedOffset(text: string): number | undefined {
  const [, sign, hours, minutes, seconds = 0] = /^([+-]?)([01]\d|2[0-3]):([0-5]\d)(?::(\d\d))?$/.exec(text) ?? [];
  if (sign === undefined) return undefined;
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

const namedZones = new LRUCache<string, Zone>({ max: 64 });
const badZone = new BadText('not a time zone', 'write it like "Europe/Paris" or "+02:00"');
const longestZone = 64;

function parseZone(text: string, budget: Budget): Zone | WhenFailure {
  if (text.length > longestZone) return badZone;
  if (!budget.spend(work.toLoadZone)) return tooCostly;
  const offset = fixedOffset(text);
  if (offset !== undefined) return () => offset;
  try {
    const known = namedZones.get(text);
    if (known) return known;
    const name = detached(text);
    const zone = namedZone(name);
    namedZones.set(name, zone);
    return zone;
  } catch {
    return badZone;
  }
}

function namedZone(timeZone: string): Zone {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  // It writes "3/1/2027, GMT+01:00", or only "GMT" where there is no offset.
  return (time) => {
    const offset = format.format(time).split('GMT')[1];
    return offset === '' ? 0 : (fixedOffset(offset ?? '') ?? NaN);
  };
}

function dayOfYear(date: Date): number {
  const newYear = new Date(date).setUTCMonth(0, 1);
  return (date.getTime() - newYear) / 86_400_000;
}

function calendarField(name: string, read: (date: Date) => number): Overload[] {
  const inZone = (zone: Zone, units: number) => (budget: Budget, time: Time) => {
    if (!budget.spend(units)) return tooCostly;
    const milliseconds = Number(whole(time.value, millisecond));
    return BigInt(read(new Date(milliseconds + zone(milliseconds))));
  };
  return [
    overload(
      `timestamp.${name}(): int`,
      inZone(() => 0, work.toReadField),
    ),
    parsing(`timestamp.${name}(string): int`, parseZone, (zone) => inZone(zone, work.toApplyZone)),
  ];
}

function printing(kind: string, print: (time: Time) => string): Overload {
  return overload(`string(${kind}): string`, (budget, time: Time) =>
    budget.spend(work.toPrint) ? print(time) : tooCostly,
  );
}

export function timeFunctions(): Overload[] {
  return [
    constructing('timestamp(string): timestamp', parseTimestamp),
    constructing('duration(string): duration', parseDuration),
    overload('timestamp(int): timestamp', (_, seconds: bigint) => timestamp(seconds * second)),
    // Not in CEL, but a claim such as `auth_time` is a JSON number, and so a double.
    overload('timestamp(double): timestamp', (_, seconds: number) => timestampAt(seconds * 1000)),
    overload('int(timestamp): int', (_, { value }: Time) => whole(value, second)),
    printing('timestamp', printTimestamp),
    printing('duration', printDuration),
    overload('+(timestamp, duration): timestamp', (_, a: Time, b: Time) => timestamp(a.value + b.value)),
    overload('+(duration, timestamp): timestamp', (_, a: Time, b: Time) => timestamp(a.value + b.value)),
    overload('+(duration, duration): duration', (_, a: Time, b: Time) => duration(a.value + b.value)),
    overload('-(timestamp, duration): timestamp', (_, a: Time, b: Time) => timestamp(a.value - b.value)),
    overload('-(timestamp, timestamp): duration', (_, a: Time, b: Time) => duration(a.value - b.value)),
    overload('-(duration, duration): duration', (_, a: Time, b: Time) => duration(a.value - b.value)),
    overload('duration.getHours(): int', (_, { value }: Time) => value / hour),
    overload('duration.getMinutes(): int', (_, { value }: Time) => value / minute),
    overload('duration.getSeconds(): int', (_, { value }: Time) => value / second),
    overload('duration.getMilliseconds(): int', (_, { value }: Time) => (value % second) / millisecond),
    ...calendarField('getFullYear', (date) => date.getUTCFullYear()),
    ...calendarField('getMonth', (date) => date.getUTCMonth()),
    ...calendarField('getDate', (date) => date.getUTCDate()),
    ...calendarField('getDayOfMonth', (date) => date.getUTCDate() - 1),
    ...calendarField('getDayOfWeek', (date) => date.getUTCDay()),
    ...calendarField('getDayOfYear', dayOfYear),
    ...calendarField('getHours', (date) => date.getUTCHours()),
    ...calendarField('getMinutes', (date) => date.getUTCMinutes()),
    ...calendarField('getSeconds', (date) => date.getUTCSeconds()),
    ...calendarField('getMilliseconds', (date) => date.getUTCMilliseconds()),
  ];
}
