import { quote, type Problem } from '../input/problem.ts';
import { runNow } from '../pacing/steps.ts';
import { Budget } from '../pacing/budget.ts';
import type { PolicySpec } from '../policy/model.ts';
import { compileList } from '../patterns/list.ts';
import { hasGlobSyntax } from './rule.ts';

/** What the mapping puts before a subject and a group, unless it is told otherwise. */
export const usualPrefixes: readonly string[] = ['user:', 'group:'];

const mostPatternsTried = 16;
const longestPatternTried = 128;
const matchMilliseconds = 1;
const nameWithoutColon = 'Ann.O-9_@|';
/** How the names from Kubernetes, GitHub, GitLab and Keycloak's user federation start. More parts follow each. */
const unfinishedName = /^(system:(serviceaccounts?:)?|repo:|project_path:|f:)[^:*]*\*$/;

function matches(pattern: string, name: string): boolean {
  const { list, errors } = runNow(compileList('glob', 'subjects', [pattern]));
  return errors.length === 0 && list.matches(name, new Budget(matchMilliseconds));
}

/** The patterns that stand for every name with this prefix, or for every name of a known form, but stop at a colon. */
function stoppingEarly(subjects: readonly string[], prefix: string): string[] {
  const isAboutAll = (pattern: string): boolean =>
    pattern.length <= longestPatternTried &&
    pattern.includes('*') &&
    prefix.startsWith(pattern.slice(0, pattern.search(/[*?[{]/)));
  const aboutAll = subjects.filter(isAboutAll).slice(0, mostPatternsTried);
  if (aboutAll.some((pattern) => matches(pattern, `${prefix}a:b:c:d:e`))) return [];
  return [
    // A lone "*" has a warning of its own.
    ...aboutAll.filter((pattern) => pattern !== '*' && matches(pattern, prefix + nameWithoutColon)),
    ...subjects.filter((pattern) => pattern.startsWith(prefix) && unfinishedName.test(pattern.slice(prefix.length))),
  ];
}

/** An issuer chooses the name after the prefix, and may put colons in it. On an allow, missing those is safe. */
export function nameWildcardWarnings({ effect, flavor, subjects }: PolicySpec, prefixes = usualPrefixes): Problem[] {
  if (effect !== 'deny' || !hasGlobSyntax(flavor) || subjects.includes('**')) return [];
  const patterns = new Set(prefixes.flatMap((prefix) => stoppingEarly(subjects, prefix)));
  return [...patterns].slice(0, mostPatternsTried).map((pattern) => ({
    path: ['subjects', subjects.indexOf(pattern)],
    message: `${quote(pattern)} stops at ":", so this deny misses a name like "f:ldap:7" or "system:serviceaccount:a:b"`,
    help: `write ${quote(pattern.replace(/(?<![*\\])\*(?=[,}]|$)/g, '**'))}`,
  }));
}
