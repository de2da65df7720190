import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import { Budget } from '../../pacing/budget.ts';
import { compilePolicy, type CompiledPolicy } from '../../policy/compile.ts';
import { isPolicy, type Policy, type PolicySpec } from '../../policy/model.ts';
import { compileList } from '../../patterns/list.ts';
import { examplesOf, sharedValues, workOfGuess } from './overlap.ts';
import { nearby, resourceTopics, sharedResources, wildcardSign } from './resources.ts';
import { rolesWithId, serves } from './roles.ts';
import type { FindRelated, RelatedRule } from './rule.ts';

const mostMembersTried = 1000;
/** All the matching for one deny. When it is used up, there is no warning. */
const milliseconds = 20;

/** A policy with its roles spelled out. */
interface Reach {
  readonly spec: PolicySpec;
  readonly compiled: CompiledPolicy;
  readonly members: readonly ReadonlySet<string>[];
}

const compiledPolicies = new WeakMap<object, CompiledPolicy>();
const memberSets = new WeakMap<object, ReadonlySet<string>>();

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
  const deny = yield* reachOf(policy, find, budget);
  const otherDenies = yield* nearby(find, 'deny HEAD', policy.spec);
  for (const other of yield* nearby(find, 'allow HEAD', deny.spec)) {
    if (budget.exhausted) break;
    const allow = yield* reachOf(other, find, budget);
    if (allow.compiled.grantsNothing) continue;
    const resources = yield* sharedResources(deny.compiled, allow.compiled, budget);
    const subjects = resources.length > 0 ? yield* sharedSubjects(deny, allow, budget) : [];
    if (subjects.length === 0) continue;
    const open = resources.flatMap((resource) => subjects.map((subject) => ({ resource, subject })));
    if (yield* staysOpen(open, otherDenies, deny.spec, find, budget)) return allow.spec;
  }
  return undefined;
}

function* staysOpen(
  requests: readonly { resource: string; subject: string }[],
  denies: Iterable<Policy>,
  { conditions }: PolicySpec,
  find: FindRelated,
  budget: Budget,
): Steps<boolean> {
  let open = requests;
  for (const policy of denies) {
    const { spec } = policy;
    if (!spec.conditions.every((one) => conditions.some((other) => isDeepStrictEqual(one, other)))) continue;
    const deny = yield* reachOf(policy, find, budget);
    if (!budget.spend(open.length * workOfGuess)) break;
    open = open.filter(
      ({ resource, subject }) => !deny.compiled.resources.matches(resource, budget) || !names(deny, subject, budget),
    );
  }
  return open.length > 0 && !budget.exhausted;
}

function* reachOf(policy: Policy, find: FindRelated, budget: Budget): Steps<Reach> {
  const { spec } = policy;
  const compiled = compiledPolicies.get(policy) ?? (yield* compilePolicy(spec));
  compiledPolicies.set(policy, compiled);
  const members: ReadonlySet<string>[] = [];
  for (const name of compiled.subjects.literals) {
    if (!budget.spend(workOfGuess)) break;
    for (const role of rolesWithId(find, name).filter((one) => serves(one, spec.flavor))) {
      const set = memberSets.get(role) ?? new Set(role.spec.members.slice(0, mostMembersTried));
      memberSets.set(role, set);
      members.push(set);
      yield;
    }
  }
  yield;
  return { spec, compiled, members };
}

function names({ compiled, members }: Reach, subject: string, budget: Budget): boolean {
  if (!budget.spend(workOfGuess + members.length)) return false;
  return compiled.subjects.matches(subject, budget) || members.some((set) => set.has(subject));
}

function* sharedSubjects(one: Reach, other: Reach, budget: Budget): Steps<string[]> {
  const isShared = (value: string): boolean => names(one, value, budget) && names(other, value, budget);
  const shared = yield* sharedValues(examplesOf(one.compiled.subjects), examplesOf(other.compiled.subjects), isShared);
  for (const members of [...one.members, ...other.members]) {
    if (shared.length > 0 || budget.exhausted) break;
    shared.push(...[...members].filter(isShared).slice(0, 1));
    yield;
  }
  return shared;
}
