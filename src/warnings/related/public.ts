import { quote } from '../../input/problem.ts';
import { Budget } from '../../pacing/budget.ts';
import { anonymousSubject } from '../../policy/check.ts';
import { isPolicy } from '../../policy/model.ts';
import { and } from '../../policy/formula/formula.ts';
import { leavesOf } from '../solver/leaves.ts';
import { canHold } from '../solver/search.ts';
import { appliesTo, compiledOf } from './applies.ts';
import { nearby, resourceTopics } from './resources.ts';
import type { RelatedRule } from './rule.ts';

/** All the matching for one deny. When it is used up, there is no warning. */
const milliseconds = 20;

/** Whoever a deny names can leave their token out, and come in through a public allow. */
export const denyOnPublicPath: RelatedRule = {
  topicsOf: (object) =>
    isPolicy(object) && object.spec.public && !object.spec.dryRun ? resourceTopics('public', object.spec) : [],

  *warningsOn(object, find) {
    if (!isPolicy(object) || object.spec.effect !== 'deny') return [];
    const allows = yield* nearby(find, 'public', object.spec);
    if (allows.size === 0) return [];
    const budget = new Budget(milliseconds);
    const deny = yield* compiledOf(object);
    // A workload cannot leave out its certificate, where mutual TLS is strict.
    const namesOnlyWorkloads = object.spec.subjects.every((pattern) => pattern.startsWith('spiffe://'));
    if (namesOnlyWorkloads || deny.subjects.matches(anonymousSubject, budget)) return [];
    const denied = yield* appliesTo(object, budget);
    for (const allow of allows) {
      const both = and(denied, yield* appliesTo(allow, budget));
      if (!(yield* canHold(leavesOf(both, undefined, budget), budget)) || budget.exhausted) continue;
      return [
        {
          path: ['subjects'],
          message: `this deny does not hold where ${quote(allow.spec.id)} is public, since a caller can leave the token out`,
          help: `narrow one of the two, or add ${quote(anonymousSubject)} here to require an identity`,
        },
      ];
    }
    return [];
  },
};
