import type { Explanation } from '../inspect/answers.ts';
import { explain } from '../inspect/explain.ts';
import type { View } from '../inspect/view.ts';
import type { Steps } from '../pacing/steps.ts';
import type { Mapped } from './mapping/mapper.ts';
import { deniedWithoutIdentity } from './pipeline.ts';

/** For a request that the mapping answers without asking any policy: a public route, or a refusal. */
export function explainWithoutCheck(mapped: Exclude<Mapped, { kind: 'check' }>): Explanation {
  const { reason, detail } =
    mapped.kind === 'public'
      ? { reason: 'public', detail: 'the route is public, so no identity or policy is asked' }
      : mapped.refusal;
  const allowed = mapped.kind === 'public';
  return { allowed, reason, message: detail, roles: [], roleCount: 0, policies: [], nearMisses: [], complete: true };
}

/** A request without an identity keeps that reason, and shows the denies that hold or the public policies that came close. */
export function* explainCheck(
  view: View,
  { check, otherwise }: Extract<Mapped, { kind: 'check' }>,
): Steps<Explanation> {
  const explanation = yield* explain(view, check);
  if (!otherwise || explanation.allowed) return explanation;
  if (explanation.reason === 'explicit_deny') {
    return { ...explanation, reason: otherwise.reason, message: deniedWithoutIdentity };
  }
  const refusal = explainWithoutCheck({ kind: 'refused', namespace: check.namespace, refusal: otherwise });
  return explanation.nearMisses.length > 0
    ? { ...explanation, reason: refusal.reason, message: refusal.message }
    : refusal;
}
