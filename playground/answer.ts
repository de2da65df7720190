import type { Explanation, Finding, Hidden, Trace } from '../src/inspect/answers.ts';
import { element } from './dom.ts';
import { policyCard } from './policy.ts';

export function showExplanation(explanation: Explanation): Node[] {
  const { allowed, reason, message, policies, nearMisses, dryRun, complete, warnings = [] } = explanation;
  const verdict = element(
    `div.verdict.${allowed ? 'allow' : 'deny'}`,
    element('strong', allowed ? 'Allowed' : 'Denied'),
    element('span', message),
    reason !== 'allowed' && element('code', reason),
  );
  const section = (title: string, traces: readonly (Trace | Hidden)[]): Node[] =>
    traces.length > 0 ? [element('section', element('h2', title), ...traces.map(traceCard))] : [];
  return [
    verdict,
    ...warnings.map((warning) => element('p.problem.warning', warning)),
    ...way(explanation),
    ...section('Decided by', policies),
    ...section(`With the dry-run policies in force: ${dryRun?.allowed ? 'allowed' : 'denied'}`, dryRun?.policies ?? []),
    ...section(allowed ? 'Denies that came close' : 'Near misses', nearMisses),
    ...(complete ? [] : [element('p.problem.warning', 'Some policies were too costly to look at for near misses.')]),
  ];
}

/** From the subject through a group or a role and the first deciding policy to what was asked for. */
function way({ check, roles, roleCount, policies: [policy] }: Explanation): Node[] {
  if (!check) return [];
  const stop = (label: string, text: string, isOnWay = true): HTMLElement =>
    element(isOnWay ? 'li' : 'li.missing', element('small', label), element('code', text));
  const { group, role } =
    (policy && 'findings' in policy ? policy.findings.find(({ part }) => part === 'subject') : undefined) ?? {};
  const more = roleCount > roles.length ? ` and ${roleCount - roles.length} more` : '';
  const held =
    roles.length > 0
      ? `the role${roleCount > 1 ? 's' : ''} ${roles.map(({ id }) => id).join(', ')}${more}`
      : 'no roles';
  return [
    element(
      'ol.way',
      stop('subject', check.subject),
      group !== undefined && stop('group', group),
      role && stop('role', role.id),
      stop('policy', policy?.id ?? 'none', policy !== undefined),
      stop('action and resource', `${check.action} ${check.resource}`),
    ),
    element('p.aside', `In the namespace ${check.namespace}, the subject has ${held}.`),
  ];
}

function traceCard(trace: Trace | Hidden): HTMLElement {
  return policyCard(trace, 'findings' in trace && element('ul.findings', ...trace.findings.map(findingRow)));
}

function findingRow({ part, ok, message, help }: Finding): HTMLElement {
  return element(
    ok ? 'li.ok' : 'li.failed',
    element('span.part', `${ok ? '✓' : '✗'} ${part}`),
    element('span', message, help !== undefined && element('em', help)),
  );
}
