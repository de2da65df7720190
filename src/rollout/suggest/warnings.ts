import { counted, quote } from '../../input/problem.ts';
import { compareTexts } from '../order.ts';
import { countBy, type Need, type Suggestion } from './suggestions.ts';

/** How many times rarer than the busiest a subject or a request must be to stand out. Requests vary more. */
const rarity = { subject: 10, request: 100 };
const mostNamed = 5;

/** What the reader of a suggested policy should look at before applying it. */
export function warningsOn(suggestion: Suggestion, rootNamespace: string): string[] {
  const { namespace, spec, needs } = suggestion;
  const warnings = [...rareSubjects(suggestion), ...rareRequests(needs), ...foldedPaths(needs)];
  const ofUsers = needs.filter(({ subject }) => !subject.startsWith('spiffe://'));
  if (ofUsers.some(({ operation: { resource } }) => typeof resource !== 'string' && resource.includes(undefined))) {
    warnings.push(`a wildcard lets a user reach other users' ids; add a "when" that ties the id to the subject`);
  }
  if (namespace === rootNamespace)
    warnings.push('this is the root namespace, so the policy applies in every namespace');
  if (!spec.targets)
    warnings.push('the log names no destination, so the policy has no targets and applies to every service');
  return warnings;
}

function rareSubjects({ needs, traffic: { bySubject, ofBusiest } }: Suggestion): string[] {
  const counts = [...new Set(needs.map(({ subject }) => subject))].map(
    (subject) => [quote(subject), bySubject.get(subject) ?? 0] as const,
  );
  const rare = counts.filter(([, count]) => count * rarity.subject <= ofBusiest);
  const beside = `this service's busiest subject made ${counted(ofBusiest, 'request')}`;
  return rare.length > 0 ? [`a rare subject may be an intruder: ${listOf(rare)}; ${beside}`] : [];
}

function rareRequests(needs: readonly Need[]): string[] {
  const counts = [...countBy(needs, ({ written }) => `${quote(written.action)} on ${quote(written.resource)}`)];
  const most = counts.reduce((largest, [, count]) => Math.max(largest, count), 0);
  const rare = counts.filter(([, count]) => count * rarity.request <= most);
  const beside = `this policy's commonest was made ${most} times`;
  return rare.length > 0 ? [`a rare request may be a probe: ${listOf(rare)}; ${beside}`] : [];
}

function foldedPaths(needs: readonly Need[]): string[] {
  const mostPaths = new Map<string, number>();
  for (const { written, seen } of needs) {
    if (!seen.foldedPaths) continue;
    mostPaths.set(written.resource, Math.max(seen.foldedPaths, mostPaths.get(written.resource) ?? 0));
  }
  return [...mostPaths]
    .sort(([one], [other]) => compareTexts(one, other))
    .map(([pattern, paths]) => `--fold wrote ${quote(pattern)} for ${paths} paths, which allows all others there too`);
}

/** The rarest first, like `"a" (1 request), "b" (2 requests) and 3 more`. */
function listOf(counts: readonly (readonly [string, number])[]): string {
  const named = counts
    .toSorted(([name, count], [otherName, otherCount]) => count - otherCount || compareTexts(name, otherName))
    .slice(0, mostNamed)
    .map(([name, count]) => `${name} (${counted(count, 'request')})`);
  return named.join(', ') + (counts.length > mostNamed ? ` and ${counts.length - mostNamed} more` : '');
}
