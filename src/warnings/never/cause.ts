import type { PathOptions } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import type { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import { and, type Formula } from '../../policy/formula/formula.ts';
import { widestNaming, type Naming } from '../mapping/description.ts';
import type { Reading } from '../reading.ts';
import type { Advice } from '../rule.ts';
import { leavesOf } from '../solver/leaves.ts';
import { namingFormula } from '../solver/namings.ts';
import { canHold } from '../solver/search.ts';

/** Why a formula is never true: for what the config does, or else in itself. */
export type Cause = Advice | 'itself';

/** Checks of any kind, those from a proxy, or those whose resource and action the mapping has given too. */
export type Checks = 'any' | 'proxied' | 'named';

export const capitals: Advice = {
  message: "has capitals, which no request's path has under mapping.path.lowercase",
  help: 'write it in lower case',
};

const otherNames: Advice = {
  message: "never matches under the config's mapping, which gives no request such a name",
  help: 'write what its templates and routes give, and note that a public route asks no policy',
};

const refusals: readonly [option: PathOptions['allow'][number], text: string][] = [
  ['semicolon', ';'],
  ['doubleSlash', '//'],
  ['encodedSlash', '%2F'],
];

/** `undefined` if the formula can be true, or if the budget ran out first. */
export function* causeOf(formula: Formula, checks: Checks, policy: Reading, budget: Budget): Steps<Cause | undefined> {
  const { naming, namespace } = policy;
  function* mayHold(under: Naming): Steps<boolean> {
    const leaves = leavesOf(formula, checks === 'any' ? undefined : under.path, budget);
    return yield* canHold(and(leaves, checks !== 'named' || namingFormula(under, namespace)), budget);
  }
  function* blame(): Steps<Cause> {
    if (checks === 'any') return 'itself';
    if (!(yield* mayHold({ ...naming, path: widestNaming.path })))
      return (yield* mayHold(widestNaming)) ? otherNames : 'itself';
    let cause = capitals;
    const allow = [...naming.path.allow];
    for (const [option, text] of refusals) {
      if (yield* mayHold({ ...naming, path: { allow, lowercase: false } })) break;
      allow.push(option);
      cause = {
        message: `never matches, since the config's mapping refuses every path with ${quote(text)}`,
        help: `remove it, or add ${option} to mapping.path.allow`,
      };
    }
    return cause;
  }
  const cause = (yield* mayHold(naming)) ? undefined : yield* blame();
  return budget.exhausted ? undefined : cause;
}
