import * as z from 'zod';
import { quote, type Problem } from '../input/problem.ts';
import type { Spec } from './model.ts';

/** In milliseconds since 1970: from `notBefore` up to, but not at, `expiresAt`. */
export interface Validity {
  readonly notBefore: number;
  readonly expiresAt: number;
}

export type Phase = 'NotYetValid' | 'Valid' | 'Expired';

const dateTime = z.iso.datetime({ offset: true });
const withSeconds = /T\d\d:\d\d:\d\d/;

export const timeHelp = 'write it with an offset, like "2027-03-01T00:00:00Z" or "2027-03-01T09:00:00+01:00"';

/** RFC 3339. Without its offset a time would mean something else on each machine. */
export function parseTime(text: string): number | undefined {
  const upper = text.toUpperCase();
  return withSeconds.test(upper) && dateTime.safeParse(upper).success ? Date.parse(upper) : undefined;
}

const looseTime = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(?:Z|UTC|([+-]\d\d)(?::?(\d\d))?(?: [A-Z]+)?)$/i;

/** Rewrites a time with a space for its `T` or a short offset, as `date`, SQL and Go print one. Other text stays. */
export function asRfc3339(text: string): string {
  const [, day, time = '', hours, minutes = '00'] = looseTime.exec(text) ?? [];
  return day === undefined ? text : `${day}T${time}${hours === undefined ? 'Z' : `${hours}:${minutes}`}`;
}

/** A policy cannot have the space, since Kubernetes and older releases would not read it. */
function helpFor(text: string): string {
  const fixed = asRfc3339(text);
  if (parseTime(fixed) === undefined) return timeHelp;
  return text.charAt(10) === ' ' ? `write a "T" in place of the space: ${quote(fixed)}` : `write ${quote(fixed)}`;
}

/** There is no `validity` for a spec without times. A time with an error sets no bound, so a deny stays in force. */
export function compileValidity(spec: Spec): { validity: Validity | undefined; errors: Problem[] } {
  const errors: Problem[] = [];
  if (spec.notBefore === undefined && spec.expiresAt === undefined) return { validity: undefined, errors };
  const timeOf = (field: keyof Validity): number | undefined => {
    const text = spec[field];
    const time = text === undefined ? undefined : parseTime(text);
    if (text !== undefined && time === undefined) {
      errors.push({ path: [field], message: `${quote(text)} is not an RFC 3339 time`, help: helpFor(text) });
    }
    return time;
  };
  const validity = { notBefore: timeOf('notBefore') ?? -Infinity, expiresAt: timeOf('expiresAt') ?? Infinity };
  return { validity, errors };
}

export function phaseAt(validity: Validity | undefined, time: number): Phase {
  if (!validity) return 'Valid';
  if (time >= validity.expiresAt) return 'Expired';
  return time < validity.notBefore ? 'NotYetValid' : 'Valid';
}
