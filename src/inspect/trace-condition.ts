import type { MappingConfig } from '../config/mapping.ts';
import type { PolicyEntry } from '../engine/entry.ts';
import { truthOf, type Facts } from '../engine/judge.ts';
import { evaluateWhen } from '../engine/when.ts';
import { printable, quote } from '../input/problem.ts';
import { describeValue } from '../input/shape.ts';
import type { Context } from '../policy/check.ts';
import type { Clause } from '../policy/formula/clauses.ts';
import { operand } from '../policy/formula/operand.ts';
import type { Condition } from '../policy/model.ts';
import { contextKeyOfTarget } from '../policy/targets.ts';
import { holdsFor, type Truth } from '../policy/truth.ts';
import { unreadable } from '../input/unreadable.ts';
import { nearRequestKey } from '../warnings/near-key.ts';
import type { Finding } from './answers.ts';
import { notShown, readsCredential } from './shown-values.ts';
import { explainWhen } from './when-parts.ts';

type Wording = Omit<Finding, 'ok'>;

const longestRule = 200;
const cannotBeJudged = 'cannot be judged, which counts against the caller';

/** For a target, a condition or the `when`. */
export function traceClause(
  policy: PolicyEntry,
  clause: Clause,
  input: Facts,
  mapping: MappingConfig | undefined,
): Finding {
  const truth = truthOf(policy, clause, input);
  const ok = holdsFor(policy.effect, truth);
  const { context } = input.check;
  const condition = clause.condition?.condition;
  if (!condition) return { ...describeWhen(policy, truth, input, mapping), ok };
  if (clause.part === 'target') return { ...describeTarget(condition, truth, context), ok };
  const readsKey = clause.formula !== 'unknown' && condition.type !== 'ResourceContainsCondition';
  const isSecret = readsCredential(operand('context', condition.key), mapping);
  return { ...describeCondition(condition, truth, readsKey ? context : undefined, isSecret), ok };
}

function describeCondition(
  { key, type, options }: Condition,
  truth: Truth,
  context: Context | undefined,
  isSecret: boolean,
): Wording {
  const written = Object.keys(options).length > 0 ? ` ${JSON.stringify(options)}` : '';
  const message = `${printable((type + written).slice(0, longestRule))} ${describeTruth(truth)}`;
  if (!context) return { part: 'condition', key, message };
  const value = type === 'CIDRCondition' ? context.address(key) : context.value(key);
  const meant = value === undefined ? nearRequestKey(key, context.request !== undefined) : undefined;
  const isQuotedBoolean = type === 'BooleanCondition' && value === String(options.value);
  const help = isQuotedBoolean ? 'the context holds a string, not a boolean' : meant && `did you mean ${quote(meant)}?`;
  const read = isSecret && value !== undefined ? notShown : describeRead(value);
  return { part: 'condition', key, message: `${quote(key)} is ${read}, so ${message}`, help };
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

function describeWhen(policy: PolicyEntry, truth: Truth, input: Facts, mapping: MappingConfig | undefined): Wording {
  const when = policy.extras?.when;
  const text = printable(when?.text.replace(/\s+/g, ' ').trim() ?? '');
  if (truth === true) return { part: 'when', message: `${text} is true` };
  // Only the compiled expression says why it failed. But it would take a value that a log lacks for an absent one.
  const failure = when && truth === 'unknown' && !input.lacks ? evaluateWhen(when, policy, input) : undefined;
  const known = input.lacks && policy.effect === 'allow' ? 'is not true' : cannotBeJudged;
  const verdict = typeof failure === 'object' ? `${cannotBeJudged}: ${failure.message}` : truth ? known : 'is false';
  // The parts are a second look, and running out of work for them must not undo the verdict.
  const budget = input.budget.copy();
  const help = explainWhen(policy, { ...input, budget }, mapping);
  return { part: 'when', message: `${text} ${verdict}`, help: budget.exhausted ? undefined : help };
}

function describeRead(value: unknown): string {
  if (value === undefined) return 'not in the context';
  return value === unreadable ? 'unreadable' : describeValue(value);
}

function describeTruth(truth: Truth): string {
  if (truth === 'unknown') return cannotBeJudged;
  return truth ? 'holds' : 'fails';
}
