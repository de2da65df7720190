import { quote } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import { Budget } from '../../pacing/budget.ts';
import { anonymousSubject } from '../../policy/check.ts';
import { compilePolicy, type CompiledPolicy } from '../../policy/compile.ts';
import { isPolicy } from '../../policy/model.ts';
import { examplesOf, sharedValues, workOfGuess } from './overlap.ts';
import { nearby, resourceTopics, sharedResources } from './resources.ts';
import type { RelatedRule } from './rule.ts';

/** All the matching for one deny. When it is used up, there is no warning. */
const milliseconds = 20;
const workToCompile = 20_000;

/** Whoever a deny names can leave their token out, and come in through a public allow. */
export const denyOnPublicPath: RelatedRule = {
  topicsOf: (object) =>
    isPolicy(object) && object.spec.public && !object.spec.dryRun ? resourceTopics('public', object.spec) : [],

  *warningsOn(object, find) {
    if (!isPolicy(object) || object.spec.effect !== 'deny') return [];
    const allows = yield* nearby(find, 'public', object.spec);
    if (allows.size === 0) return [];
    const budget = new Budget(milliseconds);
    const deny = yield* compilePolicy(object.spec);
    // A workload cannot leave out its certificate, where mutual TLS is strict.
    const namesOnlyWorkloads = object.spec.subjects.every((pattern) => pattern.startsWith('spiffe://'));
    if (namesOnlyWorkloads || deny.subjects.matches(anonymousSubject, budget)) return [];
    for (const { spec } of allows) {
      if (!budget.spend(workToCompile)) break;
      if (!(yield* meet(deny, yield* compilePolicy(spec), budget))) continue;
      return [
        {
          path: ['subjects'],
          message: `this deny does not hold where ${quote(spec.id)} is public, since a caller can leave the token out`,
          help: `narrow one of the two, or add ${quote(anonymousSubject)} here to require an identity`,
        },
      ];
    }
    return [];
  },
};

function* meet(deny: CompiledPolicy, allow: CompiledPolicy, budget: Budget): Steps<boolean> {
  if (allow.grantsNothing) return false;
  const isShared = (action: string): boolean =>
    budget.spend(workOfGuess) && deny.actions.matches(action, budget) && allow.actions.matches(action, budget);
  const actions = yield* sharedValues(examplesOf(deny.actions), examplesOf(allow.actions), isShared);
  return actions.length > 0 && (yield* sharedResources(deny, allow, budget)).length > 0;
}
