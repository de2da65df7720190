import { counted } from '../../input/problem.ts';
import { describeSource, type Policy } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { changeKinds, type ChangeGroup, type ReplayReport } from '../../rollout/replay/report.ts';
import { indented, type Paint } from '../tools/paint.ts';

interface Findings {
  /** What the run could not check. */
  readonly unchecked: readonly string[];
  readonly unused: readonly Policy[];
}

const headings = {
  stillDenied: ['Let through by dry-run, and still denied', 'red'],
  nowDenied: ['Newly denied', 'red'],
  nowAllowed: ['Newly allowed', 'green'],
  undetermined: ['Undetermined', 'yellow'],
} as const;
const mostGroupsShown = 50;

export function describeReport(report: ReplayReport, { unchecked, unused }: Findings, paint: Paint): string[] {
  const { counts } = report;
  const changes = report.changes();
  const lines = changeKinds.flatMap((kind) => {
    const groups = changes.filter(({ change }) => change === kind);
    if (groups.length === 0) return [];
    const [heading, colour] = headings[kind];
    const shown = groups.slice(0, mostGroupsShown).flatMap((group) => describeGroup(group, counts[kind]));
    if (groups.length > mostGroupsShown) shown.push(`and ${groups.length - mostGroupsShown} more; --json lists them`);
    return [paint(heading, colour, 'bold'), ...indented(shown.map((line) => paint(line))), ''];
  });
  if (unchecked.length > 0) {
    lines.push(paint('Not checked', 'yellow', 'bold'), ...indented(unchecked.map((line) => paint(line))), '');
  }
  const stillDenied = counts.stillDenied > 0 ? `${counts.stillDenied} still denied, ` : '';
  const changed = `${stillDenied}${counts.nowDenied} newly denied, ${counts.nowAllowed} newly allowed`;
  lines.push(
    `${counted(counts.total, 'decision')}: ${counts.same} same, ${changed}, ${counts.undetermined} undetermined`,
  );
  if (unused.length === 0) return lines;
  const listed = unused.map((policy) => paint(`${qualifiedId(policy)}  ${describeSource(policy)}`));
  return [...lines, '', paint('Allows that no line needed', 'bold'), ...indented(listed)];
}

function describeGroup(group: ChangeGroup, largestCount: number): string[] {
  const { count, reason, policy, missing, was, namespace, destination, subject, action = '', resource = '' } = group;
  const width = String(largestCount).length;
  const request = subject === undefined ? 'other requests' : `${action} ${resource} by ${subject || 'nobody'}`;
  const place = namespace === undefined ? '' : ` in ${namespace}`;
  const cause = missing === undefined ? [reason, policy] : [policy, `needs ${missing}`];
  const details = [
    cause.filter((part) => part !== null).join(' '),
    ...(was === undefined ? [] : [`was ${was}`]),
    ...(destination === undefined ? [] : [`to ${destination}`]),
  ];
  return [`${String(count).padStart(width)}  ${request}${place}`, ...indented([details.join('; ')], width + 2)];
}
