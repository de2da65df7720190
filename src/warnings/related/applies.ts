import type { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import { compilePolicy, type CompiledPolicy } from '../../policy/compile.ts';
import { attributeOf } from '../../policy/formula/domains.ts';
import { and, passes, resolve, type Formula } from '../../policy/formula/formula.ts';
import type { Policy } from '../../policy/model.ts';
import { partsOf, readPolicy } from '../reading.ts';

const workOfPolicy = 2000;
const compiledPolicies = new WeakMap<Policy, CompiledPolicy>();

export function* compiledOf(policy: Policy): Steps<CompiledPolicy> {
  const compiled = compiledPolicies.get(policy) ?? (yield* compilePolicy(policy.spec));
  compiledPolicies.set(policy, compiled);
  return compiled;
}

/** Where a policy applies, whoever asks. With a `method`, to the requests that have it. */
export function* appliesTo(policy: Policy, budget: Budget, method?: string): Steps<Formula> {
  if (!budget.spend(workOfPolicy)) return false;
  const compiled = yield* compiledOf(policy);
  if (compiled.grantsNothing) return false;
  const parts = partsOf(readPolicy(policy.namespace, policy.spec, compiled));
  return resolve(and(...parts.map(({ formula }) => formula)), policy.spec.effect, (atom): Formula => {
    if (!('operand' in atom) || method === undefined) return atom;
    const isMethod = atom.operand.root === 'action' || attributeOf(atom.operand)?.name === 'method';
    return isMethod ? passes(atom, method, budget) : atom;
  });
}
