import { tokenSettingsOf } from '../../config/identity-sources.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { claimAt, type Claims } from '../../policy/claims.ts';
import { unreadable } from '../../input/unreadable.ts';
import { escapeHeader, subjectHeader } from '../answer.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';

// The headers that the identity sources own: claims for the backend, and API keys, which it must not get.

const reservedNames = [subjectHeader, 'host', 'connection', 'content-length', 'transfer-encoding', 'upgrade', 'te'];

/** Of all sources. Each is set or removed on every request that is let through, so a client's copy never passes. */
export function claimHeaderNames(sources: MappingConfig['identity'], problems: ConfigProblems): string[] {
  const names = new Set<string>();
  const isUsable = (name: string): boolean =>
    /^[a-z\d][\w-]*$/i.test(name) && !reservedNames.includes(name.toLowerCase());
  sources.forEach((source, index) => {
    const here = problems.at('identity', index, ...Object.keys(source).slice(0, 1));
    for (const name of Object.keys(tokenSettingsOf(source)?.headers ?? {})) {
      names.add(name.toLowerCase());
      if (!isUsable(name))
        here.at('headers', name).add(`${quote(name)} cannot carry a claim`, 'write a name like "x-user-email"');
    }
    source.apiKey?.tokenFrom.forEach(({ header }, at) => {
      if (header === undefined) return;
      names.add(header.toLowerCase());
      if (!isUsable(header))
        here.at('tokenFrom', at).add(`${quote(header)} cannot carry a key`, 'write a name like "x-api-key"');
    });
  });
  return [...names];
}

/** By lower-case name, ready to send. A claim that the token lacks gives no header. */
export function headersFromClaims(
  claims: Claims,
  headers: Readonly<Record<string, string>> = {},
): ReadonlyMap<string, string> | undefined {
  const entries = Object.entries(headers).flatMap(([name, claim]) => {
    const value = claimAt(claims, claim);
    if (value === undefined || value === null || value === unreadable) return [];
    const text = Array.isArray(value)
      ? value.map((item) => textOf(item).replaceAll(',', '%2C')).join(',')
      : textOf(value);
    return [[name.toLowerCase(), text] as const];
  });
  return entries.length > 0 ? new Map(entries) : undefined;
}

function textOf(value: unknown): string {
  return escapeHeader(typeof value === 'string' ? value.replace(/\p{Cs}/gu, '\ufffd') : JSON.stringify(value));
}
