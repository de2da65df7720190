import type { PathOptions } from '../../config/mapping.ts';
import { lengthOver, limits } from '../../input/limits.ts';
import { Refusal } from '../refusal.ts';

export interface CanonicalPath {
  readonly path: string;
  /** The other paths that a backend may take it for. There are none unless the path options let them in. */
  readonly readings: readonly string[];
}

/** Most paths hold nothing that needs a second look. */
const doubtful = /[^\w/.~:@,=+-]|\/[/.]/;
const encodedSlash = '%2F';
const dotSegment = /\/\.\.?(\/|$)/;

const alwaysRefused: readonly [RegExp, string][] = [
  [/\\/, 'a backslash'],
  [/\p{Cc}/u, 'a control character'],
  [/%(2e|5c)/i, 'an encoded escape of "." or a backslash'],
];

type PathOption = PathOptions['allow'][number];

/** What a canonical path can hold only under one of these options. */
const refusedUnlessAllowed: readonly { text: string; options: readonly [PathOption, ...PathOption[]] }[] = [
  { text: encodedSlash, options: ['encodedSlash', 'doubleEncodedSlash'] },
  { text: '//', options: ['doubleSlash'] },
  { text: ';', options: ['semicolon'] },
];

/** What some servers do to a path, and others do not. */
const rewrites: readonly ((path: string) => string)[] = [
  (path) => path.replaceAll(encodedSlash, '/'),
  (path) => path.replace(/\/{2,}/g, '/'),
  (path) => path.replace(/;[^/]*/g, ''),
];

/** Servers that ignore case may take `ı`, `İ` and `ſ` for ASCII letters, which lower-casing alone does not. */
export function foldFurther(path: string): string {
  return path.replaceAll('i\u0307', 'i').replace(/\P{ASCII}/gu, (letter) => letter.toUpperCase().toLowerCase());
}

function refuse(what: string): Refusal {
  return new Refusal('bad_path', `the path holds ${what}`);
}

function refuseWithout(option: string, text: string): Refusal {
  return refuse(`"${text}", and mapping.path.allow does not list ${option}`);
}

/** The backend gets Envoy's path and not ours, so a path that two servers could read differently is refused. */
export function canonicalPath(target: string, options: PathOptions): CanonicalPath | Refusal {
  const queryAt = target.indexOf('?');
  const sent = queryAt < 0 ? target : target.slice(0, queryAt);
  if (!sent.startsWith('/')) return new Refusal('bad_path', 'the path does not start with "/"');
  if (doubtful.test(sent)) return examine(sent, options);
  return tooLong(sent) ?? { path: options.lowercase ? sent.toLowerCase() : sent, readings: [] };
}

/** Says what a path holds that the options do not let in. */
export function notAllowedIn(path: string, { allow }: PathOptions): { option: string; text: string } | undefined {
  const found = refusedUnlessAllowed.find(
    ({ text, options }) => path.includes(text) && !options.some((option) => allow.includes(option)),
  );
  return found && { text: found.text, option: found.options[0] };
}

function tooLong(path: string): Refusal | undefined {
  const length = lengthOver(path, limits.checkFieldLength);
  if (length === undefined) return undefined;
  return new Refusal('too_large', `path has ${length} characters, the limit is ${limits.checkFieldLength}`);
}

function examine(sent: string, options: PathOptions): CanonicalPath | Refusal {
  const path = decodeOnce(sent, options);
  if (path instanceof Refusal) return path;
  const refused = notAllowedIn(path, options);
  if (refused) return refuseWithout(refused.option, refused.text);
  const pastLimit = tooLong(path);
  if (pastLimit) return pastLimit;

  // A set also visits what is added to it on the way, so this ends with every order of the rewrites.
  const all = new Set([path, options.lowercase ? foldFurther(path) : path]);
  for (const reading of all) {
    if (dotSegment.test(reading)) return refuse('a "." or ".." segment');
    for (const rewrite of rewrites) all.add(rewrite(reading));
  }
  return { path, readings: [...all].slice(1) };
}

/** An encoded `/` stays encoded, so that it stays within its segment. A doubly encoded one decodes to the same text. */
function decodeOnce(sent: string, { allow, lowercase }: PathOptions): string | Refusal {
  if (sent.includes('#')) return refuse('a raw "#"');
  // Bytes that were not UTF-8 have become U+FFFD on their way here.
  if (/[\ufffd\p{Cs}]/u.test(sent)) return refuse('bytes that are not UTF-8');
  let pieces: string[];
  try {
    pieces = sent.split(/%2f/i).map(decodeURIComponent);
  } catch {
    return refuse('a bad escape, or escapes that are not UTF-8');
  }
  const decoded = pieces.join('/');
  for (const [pattern, what] of alwaysRefused) if (pattern.test(decoded)) return refuse(what);
  if (/%2f/i.test(decoded) && !allow.includes('doubleEncodedSlash'))
    return refuseWithout('doubleEncodedSlash', '%252F');
  if (pieces.length > 1 && !allow.includes('encodedSlash')) return refuseWithout('encodedSlash', encodedSlash);
  // What decodes twice on its way to a backend must not be able to hide another layer from the denies.
  if (allow.includes('doubleEncodedSlash') && /%25(2e|2f|5c)/i.test(decoded))
    return refuse('an escape that is encoded three times');
  return pieces
    .flatMap((piece) => piece.split(/%2f/i))
    .map((piece) => (lowercase ? piece.toLowerCase() : piece))
    .join(encodedSlash);
}

/** As in the path flavor, one trailing `/` is ignored. */
export function segmentsOf(path: string): string[] {
  const segments = path.split('/');
  return segments.slice(1, path.endsWith('/') ? -1 : undefined);
}
