import { quote } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import { Budget } from '../../pacing/budget.ts';
import { compileList, PatternList } from '../../patterns/list.ts';
import { and, not, or, type Formula } from '../../policy/formula/formula.ts';
import { operand } from '../../policy/formula/operand.ts';
import { isPolicy, type Policy, type PolicySpec } from '../../policy/model.ts';
import { leavesOf } from '../solver/leaves.ts';
import { canHold } from '../solver/search.ts';
import { appliesTo, compiledOf } from './applies.ts';
import { nearby, resourceTopics, wildcardSign } from './resources.ts';
import { rolesWithId, serves } from './roles.ts';
import type { FindRelated, RelatedRule } from './rule.ts';

const mostMembersTried = 1000;
const workOfMember = 10;
/** All the matching for one deny. When it is used up, there is no warning. */
const milliseconds = 20;

/** Many backends answer HEAD with the handler of GET, so a deny of GET alone leaves that handler open. */
export const getWithoutHead: RelatedRule = {
  *topicsOf(object) {
    if (!isPolicy(object) || object.spec.dryRun || !(yield* covers(object.spec, 'HEAD'))) return [];
    return resourceTopics(`${object.spec.effect} HEAD`, object.spec);
  },

  *warningsOn(object, find) {
    if (!isPolicy(object) || object.spec.effect !== 'deny') return [];
    if (!(yield* covers(object.spec, 'GET')) || (yield* covers(object.spec, 'HEAD'))) return [];
    const allow = yield* allowOfHead(object, find);
    if (!allow) return [];
    return [
      {
        path: ['actions'],
        message: `denies GET but not HEAD, which ${quote(allow.id)} allows, and many backends run one handler for both`,
        help: 'deny "HEAD" too',
      },
    ];
  },
};

function* covers({ flavor, actions, conditions }: PolicySpec, method: string): Steps<boolean> {
  const onMethod = conditions.find(({ key, type }) => key === 'method' && type === 'StringEqualCondition');
  if (onMethod && onMethod.options.equals !== method) return false;
  if (!actions.some((action) => wildcardSign.test(action))) return actions.includes(method);
  const { list } = yield* compileList(flavor, 'actions', actions);
  return list.matches(method, new Budget(1));
}

/** An allow that lets in a HEAD request whose GET this deny stops, and which no other deny stops. */
function* allowOfHead(policy: Policy, find: FindRelated): Steps<PolicySpec | undefined> {
  const budget = new Budget(milliseconds);
  const holds = (...parts: Formula[]): Steps<boolean> => canHold(leavesOf(and(...parts), undefined, budget), budget);
  const stopsGet = yield* reachOf(policy, 'GET', find, budget);
  let stopsHead: Formula | undefined;
  for (const allow of yield* nearby(find, 'allow HEAD', policy.spec)) {
    const letsIn = yield* reachOf(allow, 'HEAD', find, budget);
    if (!(yield* holds(stopsGet, letsIn))) continue;
    for (const deny of stopsHead === undefined ? yield* nearby(find, 'deny HEAD', policy.spec) : []) {
      stopsHead = or(stopsHead ?? false, yield* reachOf(deny, 'HEAD', find, budget));
    }
    if ((yield* holds(stopsGet, letsIn, not(stopsHead ?? false))) && !budget.exhausted) return allow.spec;
  }
  return undefined;
}

/** The requests with this method that a policy applies to. Its roles are spelled out. */
function* reachOf(policy: Policy, method: string, find: FindRelated, budget: Budget): Steps<Formula> {
  if (budget.exhausted) return false;
  const { subjects } = yield* compiledOf(policy);
  const lists = [subjects];
  for (const name of subjects.literals) {
    for (const role of rolesWithId(find, name).filter((one) => serves(one, policy.spec.flavor))) {
      const members = role.spec.members.slice(0, mostMembersTried);
      if (budget.spend(members.length * workOfMember)) lists.push(new PatternList(members, []));
    }
    yield;
  }
  const isNamed = or(...lists.map((language): Formula => ({ kind: 'text', operand: operand('subject'), language })));
  return and(yield* appliesTo(policy, budget, method), isNamed);
}
