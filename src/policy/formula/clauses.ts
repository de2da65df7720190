import type { CompiledCondition } from '../conditions.ts';
import type { CompiledPolicy } from '../compile.ts';
import type { Policy, PolicySpec } from '../model.ts';
import { isTarget } from '../targets.ts';
import type { Validity } from '../validity.ts';
import { conditionFormula, targetFormula } from './conditions.ts';
import { and, isOfType, not, or, type Formula } from './formula.ts';
import { operand } from './operand.ts';
import { whenFormula } from './when.ts';

/** One field of a policy, or one of its targets or conditions. The policy applies where all of its clauses hold. */
export interface Clause {
  readonly part: 'action' | 'resource' | 'subject' | 'target' | 'condition' | 'time' | 'when';
  /** Of a target or a condition. */
  readonly condition?: CompiledCondition;
  readonly formula: Formula;
}

interface Compiled extends CompiledPolicy, Pick<PolicySpec, 'effect'> {
  readonly object: Pick<Policy, 'spec'>;
  readonly isPublic: boolean;
}

const hasRequest = isOfType(operand('flag', 'hasRequest'), 'true');
const hasIdentity = isOfType(operand('flag', 'isAnonymous'), 'false');

/** Built on demand, and cheapest first, so that a reader who stops at a failed clause never parses the rest. */
export function* clausesOf(policy: Compiled): Generator<Clause, void, void> {
  const { extras, effect, isPublic } = policy;
  for (const part of ['action', 'resource'] as const) {
    const list = { kind: 'text', operand: operand(part), language: policy[`${part}s`] } as const;
    const narrower = extras?.withoutRequest?.[`${part}s`] ?? list.language;
    const isWidened = narrower !== list.language;
    yield { part, formula: isWidened ? or(and(hasRequest, list), { ...list, language: narrower }) : list };
  }
  const isNamed = { kind: 'name', language: policy.subjects } as const;
  yield { part: 'subject', formula: isPublic || and(effect === 'deny' || hasIdentity, isNamed) };
  for (const condition of policy.conditions) {
    yield isTarget(condition)
      ? { part: 'target', condition, formula: targetFormula(policy.object.spec, condition.condition.key) }
      : { part: 'condition', condition, formula: conditionFormula(condition) };
  }
  if (extras?.validity) yield { part: 'time', formula: validityFormula(extras.validity) };
  if (extras?.when) yield { part: 'when', formula: whenFormula(extras.when) };
}

export function validityFormula({ notBefore, expiresAt }: Validity): Formula {
  const isBefore = (bound: number): Formula =>
    Number.isFinite(bound) ? { kind: 'below', operand: operand('now'), bound, orEqual: false } : bound > 0;
  return and(not(isBefore(notBefore)), isBefore(expiresAt));
}
