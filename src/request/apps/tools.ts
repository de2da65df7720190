import type { Decision } from '../../engine/decision.ts';
import type { Engine } from '../../engine/engine.ts';
import { judge } from '../../engine/judge.ts';
import { quote } from '../../input/problem.ts';
import { unreadable } from '../../input/unreadable.ts';
import type { Budget } from '../../pacing/budget.ts';
import { lowercaseReading } from '../../patterns/deny-readings.ts';
import type { Check } from '../../policy/check.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { encodeName } from '../../policy/mcp.ts';
import type { Policy } from '../../policy/model.ts';
import { badInput } from './errors.ts';

// A filter with `mcp: true`, which asks about tools before their arguments are known.

const tooCostly: Decision = { allowed: false, reason: 'too_costly', policies: [] };

/** The check that a proxy makes for a call of the tool, however the app has encoded its name. */
export function toolCheck(common: Check, sent: string, at: number, lowercasesPaths: boolean): Check {
  const folder = sent.slice(0, sent.lastIndexOf('/') + 1);
  const { name, encoded } = nameOf(sent.slice(folder.length), at);
  const resource = folder + encoded;
  const others = new Set([sent, folder + name, folder + name.replaceAll('/', '%2F')]);
  if (lowercasesPaths) for (const form of [resource, ...others]) others.add(lowercaseReading('exact', form));
  others.delete(resource);
  return {
    ...common,
    resource,
    context: { ...common.context, mcp: { method: common.action, name, arguments: unreadable } },
    spellings: [...others].map((other) => ({ resource: other })),
  };
}

function nameOf(segment: string, at: number): { name: string; encoded: string } {
  try {
    const name = decodeURIComponent(segment);
    return { name, encoded: encodeName(name) };
  } catch {
    const message = `ends with ${quote(segment)}, which is not percent-encoded UTF-8`;
    throw badInput([{ path: ['resources', at], message, help: 'write "%" as "%25"' }]);
  }
}

/** Allows unless the call is denied whatever its arguments are. Each policy is judged alone. */
export function decideForSomeArguments(engine: Engine, check: Check, budget: Budget): Decision {
  const candidates = engine.candidates(check, budget);
  if (budget.exhausted) return tooCostly;
  const facts = { check, budget, lacks, membership: engine.membershipOf(check), rootNamespace: engine.rootNamespace };
  let allow: Policy | undefined;
  for (const policy of candidates) {
    if (allow && policy.effect === 'allow') continue;
    const judgement = judge(policy, facts);
    if (facts.budget.exhausted) return { ...tooCostly, policies: [policy.object] };
    if (policy.effect === 'allow' && judgement !== false) allow = policy.object;
    else if (judgement === true) return { allowed: false, reason: 'explicit_deny', policies: [policy.object] };
  }
  return allow
    ? { allowed: true, reason: 'allowed', policies: [allow] }
    : { allowed: false, reason: 'no_match', policies: [] };
}

function lacks({ root, path: [field = 'arguments'] }: Operand): string | undefined {
  return root === 'mcp' && field === 'arguments' ? 'mcp.arguments' : undefined;
}
