import { compilePolicyEntry, type PolicyEntry, type RoleEntry } from '../engine/entry.ts';
import { grants } from '../engine/membership.ts';
import { limits } from '../input/limits.ts';
import { describeProblem } from '../input/problem.ts';
import { Budget } from '../pacing/budget.ts';
import { runNow } from '../pacing/steps.ts';
import { compileList } from '../patterns/list.ts';
import type { Check } from '../policy/check.ts';
import { and, junction, not } from '../policy/formula/formula.ts';
import { patternFields, type Flavor, type PatternField, type Policy, type PolicySpec } from '../policy/model.ts';
import { Attempt, goalOf, type Query } from './attempt.ts';
import { appliesTo, isDenied, run } from './confirm.ts';
import { encodePolicy, hasName, isGranted } from './encode.ts';
import type { Example } from './example.ts';
import type { Goal } from './goal.ts';
import { languagesFor } from './languages.ts';
import { mayMeet } from './overlap.ts';
import { namespacesOf, PolicySet } from './policy-set.ts';
import type { Judge } from './example-finder.ts';
import { hasNoGroups } from './likely.ts';
import { answerFrom, leadsOf } from './search.ts';
import type { Scope, Way } from './ways/way.ts';
import { waysInto, type Ways } from './ways/ways.ts';

/** `never`: no such check is allowed. `always`: every such check is, for a subject without groups. */
export interface Guardrail
  extends Partial<Readonly<Record<PatternField, readonly string[] | undefined>>>, Pick<PolicySpec, 'targets' | 'when'> {
  readonly kind: 'never' | 'always';
  readonly flavor: Flavor;
  /** Patterns for the subjects and groups that are excused from `never`. */
  readonly except?: readonly string[] | undefined;
  readonly exceptRoles?: readonly string[] | undefined;
  /** `*` is every namespace. */
  readonly namespace: string;
}

export type GuardrailResult =
  /** `uncovered` are the paths of the public routes that the proof leaves out. */
  | { readonly kind: 'holds'; readonly uncovered: readonly string[] }
  /** Without a policy, a public route or the lack of an allow is at fault. */
  | { readonly kind: 'broken'; readonly example: Example; readonly policy: Policy | undefined }
  | { readonly kind: 'undecided'; readonly why: string; readonly policy: Policy | undefined }
  | { readonly kind: 'invalid'; readonly problems: readonly string[] }
  /** It would hold for ever. */
  | { readonly kind: 'matches nothing' };

/** An invalid list matches everything, as a list that is left out must. */
const leftOut = ['/'.padEnd(limits.patternLength + 1, 'a')];

/** A policy that applies to the checks which the guardrail is about. */
export function selectorOf({
  kind,
  flavor,
  subjects = leftOut,
  resources = leftOut,
  actions = leftOut,
  targets,
  when,
}: Guardrail): PolicySpec {
  const effect = kind === 'never' ? 'deny' : 'allow';
  return {
    kind: 'AccessPolicy',
    id: kind,
    description: '',
    flavor,
    effect,
    subjects,
    resources,
    actions,
    targets,
    when,
    conditions: [],
    dryRun: false,
  };
}

export async function checkGuardrail(set: PolicySet, guardrail: Guardrail, scope: Scope): Promise<GuardrailResult> {
  const proof = new Proof(set, guardrail, scope);
  if (proof.problems.length > 0) return { kind: 'invalid', problems: proof.problems };
  let undecided: GuardrailResult | undefined;
  let matchesAny = false;
  const uncovered = new Set<string>();
  for (const namespace of guardrail.namespace === '*' ? namespacesOf(set) : [guardrail.namespace]) {
    const ways = waysInto(namespace, set.settings.mapping, scope, [proof.selector, ...set.policiesSeenIn(namespace)]);
    matchesAny ||= proof.matchesSomeCheck([...ways.guarded, ...ways.open]);
    if (guardrail.kind === 'never' && ways.mappingRenames) for (const path of ways.publicRoutes) uncovered.add(path);
    for (const threat of proof.threatsIn(namespace, ways)) {
      const answer = await answerFrom(leadsOf([threat], threat.ways), threat.judge);
      const policy = threat.policy?.object;
      if (answer.kind === 'example') return { kind: 'broken', example: answer.example, policy };
      if (answer.kind === 'undecided') undecided ??= { ...answer, policy };
    }
  }
  return undecided ?? (matchesAny ? { kind: 'holds', uncovered: [...uncovered] } : { kind: 'matches nothing' });
}

/** One way in which a guardrail could be broken. */
interface Threat extends Query {
  readonly policy?: PolicyEntry;
  readonly ways: readonly Way[];
  readonly judge: Judge;
}

class Proof {
  readonly problems: readonly string[];
  readonly selector: PolicyEntry;
  private readonly set: PolicySet;
  private readonly guardrail: Guardrail;
  private readonly now: number;
  private readonly excused: PolicyEntry['subjects'];
  private readonly goals = new Map<Way, Goal>();

  constructor(set: PolicySet, guardrail: Guardrail, scope: Scope) {
    this.set = set;
    this.guardrail = guardrail;
    this.now = scope.from;
    const namespace = guardrail.namespace === '*' ? set.settings.rootNamespace : guardrail.namespace;
    const object = {
      key: '',
      namespace,
      source: { store: 'memory', name: '' },
      created: 0,
      spec: selectorOf(guardrail),
    } as const;
    this.selector = runNow(compilePolicyEntry(object, 0, set.settings));
    const except = runNow(compileList(guardrail.flavor, 'subjects', guardrail.except ?? []));
    this.excused = except.list;
    const isLeftOut = (field: unknown): boolean =>
      patternFields.some((name) => name === field && guardrail[name] === undefined);
    this.problems = [
      ...this.selector.errors.filter(({ path }) => !isLeftOut(path[0])),
      ...except.errors.map((error) => ({ ...error, path: ['except', ...error.path.slice(1)] })),
    ].map(describeProblem);
  }

  matchesSomeCheck(ways: readonly Way[]): boolean {
    return ways.some(
      (way) => new Attempt({ goal: () => this.selects(way), blockers: [] }, way).result !== 'impossible',
    );
  }

  *threatsIn(namespace: string, { guarded, open, mappingRenames }: Ways): Generator<Threat, void, void> {
    const { set, selector } = this;
    const policies = set.policiesSeenIn(namespace);
    if (this.guardrail.kind === 'always') {
      const judge = this.judge(async (example) => isDenied(await run(set, example, this.now)));
      for (const policy of policies.filter(({ effect }) => effect === 'deny')) {
        const goal = (way: Way): Goal =>
          mayMeet(policy, selector, way) && and(this.selects(way), goalOf(set, policy, way));
        const blames = this.judge(async (example) => appliesTo((await run(set, example, this.now)).check, policy, set));
        yield {
          policy,
          goal,
          blockers: [],
          ways: guarded,
          judge: { ...judge, confirms: async (example) => (await judge.confirms(example)) && blames.confirms(example) },
        };
      }
      yield { goal: (way) => this.selects(way), blockers: [{ set, effect: 'allow' }], ways: guarded, judge };
      return;
    }
    // Where the denies alone keep the guardrail, no allow needs a look.
    const blockers = [{ set, effect: 'deny' } as const];
    const ways = guarded.filter(
      (way) => new Attempt({ goal: () => this.selects(way), blockers }, way).result !== 'impossible',
    );
    for (const policy of policies.filter(({ effect }) => effect === 'allow')) {
      const goal = (way: Way): Goal =>
        mayMeet(selector, policy, way) && and(goalOf(set, policy, way), this.selects(way));
      const judge = this.judge(async (example) => {
        const { outcome, check } = await run(set, example, this.now);
        return outcome.allowed && appliesTo(check, policy, set);
      });
      yield { policy, goal, blockers, ways, judge };
    }
    const judge = this.judge(async (example) => (await run(set, example, this.now)).outcome.reason === 'public');
    yield { goal: (way) => this.selects(way), blockers: [], ways: mappingRenames ? [] : open, judge };
  }

  /** The checks that the guardrail is about. It sees every flavor's route. */
  private selects(way: Way): Goal {
    const known = this.goals.get(way);
    if (known !== undefined) return known;
    const excuses = [
      ...languagesFor(this.excused).map((language) => hasName(language, way.asSent)),
      ...this.excusingRoles(way.namespace).map((role) => isGranted(role, way.asSent)),
    ];
    const selected = encodePolicy(this.selector, this.set.rolesSeenIn(way.namespace), way);
    const goal = and(selected, this.guardrail.kind === 'always' ? hasNoGroups(way) : not(junction('or', excuses)));
    this.goals.set(way, goal);
    return goal;
  }

  /** A team could name a role of its own like the one that a guardrail for all namespaces excuses. */
  private excusingRoles(namespace: string): RoleEntry[] {
    const { exceptRoles = [], namespace: written } = this.guardrail;
    const roles = exceptRoles.flatMap((id) => this.set.rolesSeenIn(namespace).withId(id));
    return roles.filter(({ object }) => written !== '*' || object.namespace === this.set.settings.rootNamespace);
  }

  private judge(breaks: (example: Example) => Promise<boolean>): Judge {
    return {
      set: this.set,
      now: this.now,
      confirms: async (example) => (await breaks(example)) && this.isSelected(await this.checkOf(example)),
    };
  }

  /** A request on a public route never becomes a check, so it is mapped again without the routes. */
  private async checkOf(example: Example): Promise<Check | undefined> {
    const { settings } = this.set;
    const { outcome, check } = await run(this.set, example, this.now);
    if (outcome.reason !== 'public') return check;
    return (
      await run(new PolicySet([], { ...settings, mapping: { ...settings.mapping, routes: [] } }), example, this.now)
    ).check;
  }

  private isSelected(check: Check | undefined): boolean {
    if (!check || !appliesTo({ ...check, flavor: undefined }, this.selector, this.set)) return false;
    const names = [check.subject, ...(check.groups ?? [])];
    if (this.guardrail.kind === 'always') return names.length === 1;
    const isMember = (role: RoleEntry): boolean =>
      grants(role, check.time) && role.object.spec.members.some((name) => names.includes(name));
    return (
      !names.some((name) => this.excused.matches(name, new Budget(Infinity))) &&
      !this.excusingRoles(check.namespace).some(isMember)
    );
  }
}
