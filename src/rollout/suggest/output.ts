import { createHash } from 'node:crypto';
import { writeYaml } from '../../convert/output.ts';
import { counted, quote } from '../../input/problem.ts';
import { workloadOf } from '../../policy/workload.ts';
import { compareTexts } from '../order.ts';
import { countBy, type Need, type Suggestion } from './suggestions.ts';
import { warningsOn } from './warnings.ts';

const longestNamePart = 24;

/** A YAML document: the comment, then the policy. */
export function writeSuggestion(suggestion: Suggestion, rootNamespace: string): string {
  const { namespace, spec } = suggestion;
  const name = nameFor(suggestion);
  const warnings = warningsOn(suggestion, rootNamespace).map((warning) => `Warning: ${warning}`);
  const comment = [...describeNeeds(suggestion.needs), ...warnings].map((line) => `# ${inAscii(line)}\n`).join('');
  const yaml = writeYaml([{ name, namespace, spec: { ...spec, id: name } }]).join('');
  return `---\n${comment}${yaml.replace(/^---\n/, '')}`;
}

function describeNeeds(needs: readonly Need[]): string[] {
  const count = needs.reduce((sum, { seen }) => sum + seen.count, 0);
  const last = needs.reduce((latest, { seen }) => Math.max(latest, seen.last), -Infinity);
  const { subject, operation, seen } = needs.reduce((one, other) => (compareByTime(one, other) <= 0 ? one : other));
  const [from, to] = [new Date(seen.first).toISOString(), new Date(last).toISOString()];
  const bySubject = [...countBy(needs, (need) => need.subject)].sort(([, one], [, other]) => other - one);
  return [
    `${counted(count, 'request')}, first ${from}, last ${to}`,
    ...bySubject.map(([name, requests]) => `  ${requests} by ${quote(name)}`),
    `Example: ${quote(operation.action)} on ${quote(seen.example)} by ${quote(subject)}`,
  ];
}

function compareByTime(one: Need, other: Need): number {
  return one.seen.first - other.seen.first || compareTexts(JSON.stringify(one.written), JSON.stringify(other.written));
}

/** YAML's readers differ on what ends a line, and so a comment. */
function inAscii(text: string): string {
  return text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * Like `web-get-orders-3f1c09a2b7d4`. The digest is of the whole policy, so that applying a later suggestion, which
 * may hold only what is new, never replaces an earlier one.
 */
function nameFor({ namespace, spec, needs }: Suggestion): string {
  const { flavor, targets, subjects, resources, actions } = spec;
  const [subject = ''] = needs.map((need) => need.subject).sort();
  const parts = [
    workloadOf(subject)?.serviceAccount ?? subject,
    subjects.length > 1 ? 'and others' : '',
    actions.join(' '),
    targets?.serviceAccounts?.[0] ?? targets?.hosts?.[0] ?? resources[0] ?? '',
  ];
  const words = parts.flatMap(
    (part) =>
      part
        .slice(0, longestNamePart)
        .toLowerCase()
        .match(/[a-z\d]+/g) ?? [],
  );
  const content = JSON.stringify([namespace, flavor, targets, subjects, resources, actions]);
  return [...words, createHash('sha256').update(content).digest('hex').slice(0, 12)].join('-');
}
