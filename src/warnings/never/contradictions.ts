import { describePath } from '../../input/problem.ts';
import type { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import { isRequestKey } from '../../policy/attributes.ts';
import { and, not } from '../../policy/formula/formula.ts';
import type { Part, Reading } from '../reading.ts';
import type { Warning } from '../rule.ts';
import { emptyValidityWarnings } from '../validity.ts';
import { causeOf, type Cause } from './cause.ts';
import { checksMeantBy, mayBeRenamed } from './intent.ts';

/** The fewest parts of a policy that cannot match at once. */
export function* contradictions(all: readonly Part[], policy: Reading, budget: Budget): Steps<Warning[]> {
  const checks = checksMeantBy(policy);
  let parts = all;
  const causeAmong = (some: readonly Part[]): Steps<Cause | undefined> =>
    causeOf(and(...some.map(({ formula }) => formula)), checks, policy, budget);
  let cause = yield* causeAmong(parts);
  if (!cause) return yield* needlessExclusions(policy, budget);
  // Mostly the `when` is at fault alone, so that is tried before the budget runs out.
  for (const needless of [parts.slice(0, -1), ...parts.map((part) => [part])]) {
    const rest = parts.filter((part) => !needless.includes(part));
    if (rest.length === parts.length) continue;
    const causeOfRest = yield* causeAmong(rest);
    if (causeOfRest === 'itself' || (causeOfRest && cause !== 'itself')) [parts, cause] = [rest, causeOfRest];
  }
  const path = parts.at(-1)?.path ?? [];
  const others = parts
    .slice(0, -1)
    .map((part) => describePath(part.path))
    .join(' and ');
  const message = `can never match${others && ` together with ${others}`}`;
  if (cause !== 'itself')
    return [
      {
        path,
        message: `${message} under the config's mapping`,
        help: cause.help,
        neverMatches: true,
        isDueToConfig: true,
      },
    ];
  const help = others ? 'correct one of them, since all must match at once' : 'correct it, or delete the policy';
  return [{ path, message, help, neverMatches: true }];
}

/** Most policies test each value once, and are spared the search. */
export function mayContradict(policy: Reading): boolean {
  const { compiled, when } = policy;
  const { conditions, resources, actions } = policy.spec;
  if (!when && conditions.length === 0 && !mayBeRenamed(policy)) return false;
  if (compiled.errors.length > 0 || compiled.grantsNothing || resources.length * actions.length === 0) return false;
  if (emptyValidityWarnings(policy.spec).length > 0) return false;
  if (when || mayBeRenamed(policy)) return true;
  const ranges = conditions.filter(({ type }) => type === 'CIDRCondition');
  return (
    ranges.length > 1 || conditions.some((one) => isRequestKey(one.key) && !one.key.includes('.') && one !== ranges[0])
  );
}

/** As in `a != 1 || a != 2`. */
function* needlessExclusions(policy: Reading, budget: Budget): Steps<Warning[]> {
  const { spec, when } = policy;
  if (!when || !spec.when?.includes('!=') || !(yield* causeOf(not(when.formula), 'any', policy, budget))) return [];
  return [{ path: ['when'], message: 'is never false', help: 'to rule out several values, join the tests with "&&"' }];
}
