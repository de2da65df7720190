import type { MatchInput } from '../engine/applies.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { truthOf } from '../engine/judge.ts';
import { evaluateWhen } from '../engine/when.ts';
import { printable, quote } from '../input/problem.ts';
import { describeValue } from '../input/shape.ts';
import type { Context } from '../policy/check.ts';
import type { Clause } from '../policy/formula/clauses.ts';
import type { Condition } from '../policy/model.ts';
import { contextKeyOfTarget } from '../policy/targets.ts';
import { holdsFor, type Truth } from '../policy/truth.ts';
import { unreadable } from '../input/unreadable.ts';
import { nearRequestKey } from '../warnings/near-key.ts';
import type { Finding } from './answers.ts';

type Wording = Omit<Finding, 'ok'>;

const longestRule = 200;
const cannotBeJudged = 'cannot be judged, which counts against the caller';

/** For a target, a condition or the `when`. */
export function traceClause(policy: PolicyEntry, clause: Clause, input: MatchInput): Finding {
  const truth = truthOf(policy, clause, input);
  const ok = holdsFor(policy.effect, truth);
  const { context } = input.check;
  const condition = clause.condition?.condition;
  if (!condition) return { ...describeWhen(policy, truth, input), ok };
  if (clause.part === 'target') return { ...describeTarget(condition, truth, context), ok };
  const readsKey = clause.formula !== 'unknown' && condition.type !== 'ResourceContainsCondition';
  return { ...describeCondition(condition, truth, readsKey ? context : undefined), ok };
}

function describeCondition({ key, type, options }: Condition, truth: Truth, context: Context | undefined): Wording {
  const written = Object.keys(options).length > 0 ? ` ${JSON.stringify(options)}` : '';
  const message = `${printable((type + written).slice(0, longestRule))} ${describeTruth(truth)}`;
  if (!context) return { part: 'condition', key, message };
  const value = type === 'CIDRCondition' ? context.address(key) : context.value(key);
  const meant = value === undefined ? nearRequestKey(key, context.request !== undefined) : undefined;
  const isQuotedBoolean = type === 'BooleanCondition' && value === String(options.value);
  const help = isQuotedBoolean ? 'the context holds a string, not a boolean' : meant && `did you mean ${quote(meant)}?`;
  return { part: 'condition', key, message: `${quote(key)} is ${describeRead(value)}, so ${message}`, help };
}

function describeTarget({ key, options }: Condition, truth: Truth, context: Context): Wording {
  const contextKey = contextKeyOfTarget(key);
  const value = context.value(contextKey);
  const rule = printable(`${key} ${JSON.stringify(options[key])}`.slice(0, longestRule));
  const message = `${quote(contextKey)} is ${describeRead(value)}, so ${rule} ${describeTruth(truth)}`;
  const isForgeableHost = key === 'hosts' && truth === 'unknown' && typeof value === 'string';
  const help = isForgeableHost ? 'inside a mesh a caller chooses the host freely; target serviceAccounts' : undefined;
  return { part: 'target', key, message, help };
}

/** Only the compiled expression says why it failed. That message holds no value of the request. */
function describeWhen(policy: PolicyEntry, truth: Truth, input: MatchInput): Wording {
  const when = policy.extras?.when;
  const text = printable(when?.text.replace(/\s+/g, ' ').trim() ?? '');
  const result = when && truth === 'unknown' ? evaluateWhen(when, policy, input) : truth === true;
  const verdict = typeof result === 'boolean' ? `is ${String(result)}` : `${cannotBeJudged}: ${result.message}`;
  return { part: 'when', message: `${text} ${verdict}` };
}

function describeRead(value: unknown): string {
  if (value === undefined) return 'not in the context';
  return value === unreadable ? 'unreadable' : describeValue(value);
}

function describeTruth(truth: Truth): string {
  if (truth === 'unknown') return cannotBeJudged;
  return truth ? 'holds' : 'fails';
}
