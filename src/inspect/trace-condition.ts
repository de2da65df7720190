import type { MatchInput } from '../engine/applies.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { evaluateWhen } from '../engine/when.ts';
import { printable, quote } from '../input/problem.ts';
import { describeValue } from '../input/shape.ts';
import type { Budget } from '../policy/budget.ts';
import type { Check } from '../policy/check.ts';
import { unreadable } from '../policy/unreadable.ts';
import { holdsFor, type CompiledCondition, type ConditionOutcome } from '../policy/conditions.ts';
import type { Effect } from '../policy/model.ts';
import { nearRequestKey } from '../policy/warnings/near-key.ts';
import { contextKeyOfTarget, targetType } from '../policy/targets.ts';
import type { CompiledWhen } from '../policy/when/compile.ts';
import type { Finding } from './answers.ts';

const longestRule = 200;

/** Tests a condition, and watches what it reads of the context. */
function watch(
  { test }: CompiledCondition,
  check: Check,
  budget: Budget,
): { outcome: ConditionOutcome; read: unknown[] } {
  const read: unknown[] = [];
  const noted = (value: unknown): unknown => {
    read.push(value);
    return value;
  };
  const context = {
    request: check.context.request,
    viaWaypoint: check.context.viaWaypoint,
    keys: () => check.context.keys(),
    claims: check.context.claims,
    value: (key: string) => noted(check.context.value(key)),
    address: (key: string) => noted(check.context.address(key)),
  };
  return { outcome: test({ ...check, context }, budget), read };
}

function nearKeyHelp(key: string, { context }: Check): string | undefined {
  const meant = nearRequestKey(key, context.request !== undefined);
  return meant === undefined ? undefined : `did you mean ${quote(meant)}?`;
}

export function traceCondition(effect: Effect, compiled: CompiledCondition, check: Check, budget: Budget): Finding {
  const { key, type, options } = compiled.condition;
  const { outcome, read } = watch(compiled, check, budget);
  if (compiled.prefixes && type === targetType) return traceTarget(effect, compiled, outcome, read[0]);
  const written = Object.keys(options).length > 0 ? ` ${JSON.stringify(options)}` : '';
  const rule = printable((type + written).slice(0, longestRule));
  const seen = describeRead(read[0]);
  const cause = read.length > 0 ? `${quote(key)} is ${seen}, so ` : '';
  const result = describeOutcome(outcome);
  const isQuotedBoolean = type === 'BooleanCondition' && read[0] === String(options.value);
  const isMissing = read.length > 0 && read[0] === undefined;
  const help = isQuotedBoolean
    ? 'the context holds a string, not a boolean'
    : isMissing
      ? nearKeyHelp(key, check)
      : undefined;
  return { part: 'condition', ok: holdsFor(effect, outcome), key, message: `${cause}${rule} ${result}`, help };
}

function describeRead(value: unknown): string {
  if (value === undefined) return 'not in the context';
  return value === unreadable ? 'unreadable' : describeValue(value);
}

function describeOutcome(outcome: ConditionOutcome): string {
  return outcome === 'unjudgeable' ? 'cannot be judged, which counts against the caller' : outcome;
}

function traceTarget(
  effect: Effect,
  { condition }: CompiledCondition,
  outcome: ConditionOutcome,
  value: unknown,
): Finding {
  const { key, options } = condition;
  const rule = printable(`${key} ${JSON.stringify(options[key])}`.slice(0, longestRule));
  const message = `${quote(contextKeyOfTarget(key))} is ${describeRead(value)}, so ${rule} ${describeOutcome(outcome)}`;
  const isForgeableHost = key === 'hosts' && outcome === 'unjudgeable' && typeof value === 'string';
  const help = isForgeableHost ? 'inside a mesh a caller chooses the host freely; target serviceAccounts' : undefined;
  return { part: 'target', ok: holdsFor(effect, outcome), key, message, help };
}

/** Shows the expression and its result. A failure's message holds no value of the request. */
export function traceWhen(policy: PolicyEntry, when: CompiledWhen, { check, membership, budget }: MatchInput): Finding {
  const result = evaluateWhen(when, policy, check, membership, budget);
  const text = printable(when.text.replace(/\s+/g, ' ').trim());
  if (typeof result === 'boolean') return { part: 'when', ok: result, message: `${text} is ${String(result)}` };
  const message = `${text} ${describeOutcome('unjudgeable')}: ${result.message}`;
  return { part: 'when', ok: holdsFor(policy.effect, 'unjudgeable'), message };
}
