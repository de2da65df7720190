import { RE2JS } from 're2js';
import type { Flavor } from './flavor.ts';
import { escapeGlob } from './glob.ts';
import { splitRegex } from './regex.ts';

// A request's path is decoded before it is matched, so a deny must also hold for what its author meant by an escape.
// The mapping gives the other spellings of a path; this file gives the other readings of a pattern.

const escapes = /(?:%[\da-f]{2})+/gi;
const escapesInGlob = /\\[^]|(?:%[\da-f]{2})+/gi;
const globToken = /\\[^]|\[(?:\\[^]|[^\]])*\]|[^]/g;
const encodedColon = '%3A';

/** The patterns that a deny's resource also stands for. Most have none. */
export function otherReadings(flavor: Flavor, pattern: string): string[] {
  if (!/%|.\/$/s.test(pattern) && !(flavor === 'glob' && stopsAtColonOfPath(pattern))) return [];
  const readings = new Set([pattern]);
  for (const text of [pattern, pattern.replace(/%252f/gi, '%2F')]) {
    readings.add(decoded(flavor, text, '%2F')).add(decoded(flavor, text, '/'));
  }
  if (flavor !== 'path') for (const reading of [...readings]) readings.add(reading.replace(/(?<=[^\\])\/$/s, ''));
  if (flavor === 'glob')
    for (const reading of [...readings].filter(stopsAtColonOfPath)) readings.add(withEitherColon(reading));
  readings.delete(pattern);
  return [...readings];
}

/** What a pattern must be to match under `mapping.path.lowercase`. The mapping writes its own escapes in upper case. */
export function lowercaseReading(flavor: Flavor, pattern: string): string {
  const lower = (text: string): string => text.toLowerCase().replace(/%(2f|3a)/g, (escape) => escape.toUpperCase());
  if (flavor !== 'regex') return lower(pattern);
  return splitRegex(pattern)
    .map((part, at) => (at % 2 === 0 ? lower(part) : `<(?i)${part}>`))
    .join('');
}

function decoded(flavor: Flavor, pattern: string, slash: string): string {
  // In a resource that is no path, `%3A` is how the mapping itself writes a client's colon.
  const colon = pattern.includes('/') ? ':' : encodedColon;
  const decode = (run: string): string => {
    try {
      const pieces = run.split(/%2f/i).map((piece) => decodeURIComponent(piece).replaceAll(':', colon));
      return pieces.join(slash);
    } catch {
      return run;
    }
  };
  if (flavor === 'exact') return pattern.replace(escapes, decode);
  if (flavor !== 'regex')
    return pattern.replace(escapesInGlob, (run) => (run.startsWith('%') ? escapeGlob(decode(run)) : run));
  const quoted = (run: string): string => RE2JS.quote(decode(run)).replaceAll('<', '\\x3c').replaceAll('>', '\\x3e');
  return splitRegex(pattern)
    .map((part, at) =>
      at % 2 === 0 ? part.replace(escapes, (run) => `<${quoted(run)}>`) : `<${part.replace(escapes, quoted)}>`,
    )
    .join('');
}

/** Whether a glob may be meant for a path, and needs some of the path's colons as they are and others escaped. */
function stopsAtColonOfPath(pattern: string): boolean {
  return (
    /^\*|\//.test(pattern) && (pattern.includes('?') || (pattern.includes(':') && /(?<!\*)\*(?!\*)|\[/.test(pattern)))
  );
}

/** For the spelling of a path that has all its colons escaped, so that `*` crosses them. */
function withEitherColon(pattern: string): string {
  return pattern.replace(globToken, (token) => {
    const takesColon = token === '?' || (token.includes(':') && !token.startsWith('[!'));
    return takesColon ? `{${token},${encodedColon}}` : token;
  });
}
