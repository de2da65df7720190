import { isDeepStrictEqual } from 'node:util';
import { describeProblem, type Problem } from '../input/problem.ts';
import type { Findings } from '../warnings/warnings.ts';
import type { Spec } from '../policy/model.ts';
import { compileValidity, phaseAt, type Phase } from '../policy/validity.ts';
import type { ApiObject } from './api/objects.ts';
import { describeEnforcement } from './sync/fail-closed.ts';
import { statusOf, type Resource } from './sync/resource.ts';

// What an object's status says.

export interface Readiness {
  readonly status: 'True' | 'False';
  readonly reason: Phase | 'ValidWithWarnings' | 'Invalid';
  readonly message: string;
}

const mostProblems = 10;

export function readinessOfUnreadable({ wellFormed, problems = [], objects }: Resource): Readiness {
  const enforced = wellFormed
    ? 'its last valid version stays in force'
    : describeEnforcement(objects.map(({ spec }) => spec));
  return { status: 'False', reason: 'Invalid', message: `${describe(problems)}\n${enforced}` };
}

/** Outside its times an object is still ready, or the end of a grant would fail every later Helm or GitOps sync. */
export function readinessOf(spec: Spec, { errors, warnings }: Findings, now: number): Readiness {
  const found = describe([...errors, ...warnings], ['spec']);
  if (errors.length > 0) return { status: 'False', reason: 'Invalid', message: found };
  const phase = phaseAt(compileValidity(spec).validity, now);
  if (phase === 'Valid')
    return { status: 'True', reason: found ? 'ValidWithWarnings' : 'Valid', message: found || 'in force' };
  const state = spec.kind === 'AccessRole' ? 'counts for denies only' : 'not in force';
  const time = phase === 'Expired' ? `since ${spec.expiresAt ?? ''}` : `until ${spec.notBefore ?? ''}`;
  return { status: 'True', reason: phase, message: `${state} ${time}\n${found}`.trimEnd() };
}

function describe(problems: readonly Problem[], at: readonly string[] = []): string {
  const lines = problems
    .slice(0, mostProblems)
    .map((problem) => describeProblem({ ...problem, path: [...at, ...problem.path] }));
  if (problems.length > mostProblems) lines.push(`and ${problems.length - mostProblems} more`);
  return lines.join('\n');
}

/** Helm and Flux take `Ready=False` for "not yet" and wait on. `Stalled=True` makes them fail at once. */
function conditionsFor(readiness: Readiness): Record<string, unknown>[] {
  const ready = { type: 'Ready', ...readiness };
  return readiness.reason === 'Invalid' ? [ready, { ...ready, type: 'Stalled', status: 'True' }] : [ready];
}

/** Gives nothing if the resource says so already. */
export function statusFor(resource: Resource, readiness: Readiness): ApiObject['status'] {
  const { generation } = resource;
  const status = statusOf(resource);
  const present = status?.conditions ?? [];
  const now = new Date().toISOString().replace(/\.\d+/, '');
  const ours = conditionsFor(readiness).map((condition) => {
    const old = present.find(({ type, status }) => type === condition.type && status === condition.status);
    return { ...condition, observedGeneration: generation, lastTransitionTime: old?.lastTransitionTime ?? now };
  });
  const others = present.filter(({ type }) => type !== 'Ready' && type !== 'Stalled');
  const next = { observedGeneration: generation, conditions: [...ours, ...others] };
  return isDeepStrictEqual(next, status) ? undefined : next;
}
