import { keyGroupPrefix, namingSettingsOf, tokenSettingsOf } from '../../config/identity-sources.ts';
import type { GroupSource, MappingConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { anonymousSubject } from '../../policy/check.ts';
import { claimAsBoolean, claimAt, type Claims } from '../../policy/claims.ts';
import { limits } from '../../input/limits.ts';
import { unreadable } from '../../input/unreadable.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { Refusal } from '../refusal.ts';

// A token source's `groups`.

/** A deny could rest on any group, so a token whose groups cannot all be read is refused. */
export function groupsOf(claims: Claims, sources: readonly GroupSource[]): string[] | Refusal | undefined {
  const groups = new Set<string>();
  for (const { claim, prefix, separator } of sources) {
    const path = [claim].flat();
    if (wasLeftOut(claims, path.join('.'))) return badClaim(path, 'was left out by its issuer for its size');
    const items = namesIn(path.reduce(fieldOf, claims));
    if (!items) return badClaim(path, "is not text, a list of texts or a map like Zitadel's roles");
    const names = separator === undefined ? items : items.flatMap((item) => item.split(separator));
    // Unlike `+`, `join` makes a flat string, which every check of this token reads faster.
    for (const name of names) if (name !== '') groups.add([prefix, name].join(''));
  }
  if (groups.size > limits.groupsInCheck) {
    return new Refusal('bad_token', `the token has ${groups.size} groups, the limit is ${limits.groupsInCheck}`);
  }
  return groups.size > 0 ? [...groups] : undefined;
}

function badClaim(path: readonly string[], problem: string): Refusal {
  return new Refusal('bad_token', `the token's claim ${quote(path.join('.'))} ${problem}`);
}

/** Of a list of objects, it is the list of each object's field. */
function fieldOf(value: unknown, name: string): unknown {
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value)) return value.map((item) => (isMapping(item) ? claimAt(item, name) : unreadable));
  return isMapping(value) ? claimAt(value, name, fieldOf) : unreadable;
}

/** Gives `undefined` for a shape that does not plainly list groups, such as `{admin: false}`. */
function namesIn(value: unknown): string[] | undefined {
  if (value === undefined || value === null) return [];
  if (isMapping(value)) return Object.values(value).every(listsOrganizations) ? Object.keys(value) : undefined;
  const items: unknown[] = [value].flat();
  return items.every(isText) ? items : undefined;
}

/** Zitadel maps each role to the organizations in which the user has it: `{admin: {ORG_ID: ORG_DOMAIN}}`. */
function listsOrganizations(value: unknown): boolean {
  const domains = isMapping(value) ? Object.values(value) : [];
  return domains.length > 0 && domains.every(isText);
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

/** How Entra says that a user has too many groups for a token. */
function wasLeftOut({ _claim_names: elsewhere, hasgroups }: Claims, name: string): boolean {
  const leftOut = isMapping(elsewhere) ? Object.keys(elsewhere) : [];
  if (leftOut.some((outer) => outer === 'groups' || `${name}.`.startsWith(`${outer}.`))) return true;
  return hasgroups !== undefined && claimAsBoolean(hasgroups) !== false;
}

/** Whoever can name a group at the issuer must not be able to name a user or a workload by it. */
export function checkGroupSources(sources: MappingConfig['identity'], problems: ConfigProblems): void {
  sources.forEach((source, index) => {
    const here = problems.at('identity', index, ...Object.keys(source).slice(0, 1));
    tokenSettingsOf(source)?.groups.forEach(({ prefix }, at) =>
      checkGroupPrefix(prefix, sources, here.at('groups', at, 'prefix'), 'write one like "group:"'),
    );
    if (!source.apiKey) return;
    // Keys get their names from whoever gives them their groups.
    const others = sources.filter(({ apiKey }) => !apiKey);
    checkGroupPrefix(keyGroupPrefix, others, here, 'give that source another prefix');
  });
}

function checkGroupPrefix(
  prefix: string,
  sources: MappingConfig['identity'],
  here: ConfigProblems,
  help: string,
): void {
  const subjectPrefixes = sources.flatMap((source) => namingSettingsOf(source)?.prefix ?? source.anonymous ?? []);
  const taken = [...subjectPrefixes, 'user:', 'spiffe://', anonymousSubject];
  const clash = taken.find((other) => other.startsWith(prefix) || prefix.startsWith(other));
  if (prefix === '') here.add('must not be empty', help);
  else if (clash === '') here.add('users have no prefix, so one could pass for a group', 'give their source a prefix');
  else if (clash !== undefined) here.add(`${quote(prefix)} could make a group read as ${quote(`${clash}…`)}`, help);
}
