import type { PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { and } from '../policy/formula/formula.ts';
import type { Policy, Role } from '../policy/model.ts';
import { phaseAt } from '../policy/validity.ts';
import { Attempt, goalOf, type Blockers } from './attempt.ts';
import { appliesTo, asPrinted, run } from './confirm.ts';
import { namespacesOf, type PolicySet } from './policy-set.ts';
import type { Judge } from './example-finder.ts';
import { answerFrom, leadsOf, type Answer } from './search.ts';
import type { Scope, Way } from './ways/way.ts';
import { waysInto } from './ways/ways.ts';

/** An allow that can be deleted without changing any answer. All that are named can be deleted together. */
export interface NeedlessAllow {
  readonly policy: Policy;
  readonly cause: 'ended' | 'cannot match' | 'blocked' | 'covered';
  /** The denies that block it, and the allows that cover what is left. */
  readonly by: readonly Policy[];
}

export interface Needless {
  readonly allows: readonly NeedlessAllow[];
  /** No policy gives their members anything, or takes anything from them. */
  readonly roles: readonly Role[];
  /** Allows that may or may not be needed. */
  readonly undecided: readonly { readonly policy: Policy; readonly why: string }[];
}

export async function findNeedless(
  set: PolicySet,
  scope: Scope,
  onProgress?: (done: number, total: number) => void,
): Promise<Needless> {
  const search = new Search(set, scope);
  const allows: NeedlessAllow[] = [];
  const undecided: { policy: Policy; why: string }[] = [];
  // Of two equal allows the later one is named. A team's goes before the root's, which may serve others too.
  const { rootNamespace } = set.settings;
  const all = [...new Set([rootNamespace, ...set.namespaces])]
    .flatMap((namespace) => set.in(namespace).policies)
    .filter(({ effect }) => effect === 'allow');
  for (const [done, allow] of all.toReversed().entries()) {
    const answer = await search.isNeeded(allow);
    if (answer.kind === 'none') allows.push(search.setAside(allow));
    if (answer.kind === 'undecided') undecided.push({ policy: allow.object, why: answer.why });
    onProgress?.(done + 1, all.length);
  }
  return { allows: allows.reverse(), roles: unusedRoles(set), undecided: undecided.reverse() };
}

class Search {
  private readonly set: PolicySet;
  private readonly scope: Scope;
  private readonly namespaces: readonly string[];
  private readonly ways = new Map<string, readonly Way[]>();
  private readonly gone = new Set<PolicyEntry>();

  constructor(set: PolicySet, scope: Scope) {
    this.set = set;
    this.scope = scope;
    this.namespaces = namespacesOf(set);
  }

  /** Whether there is a check that only this allow lets in. */
  async isNeeded(allow: PolicyEntry): Promise<Answer> {
    const query = { goal: (way: Way) => goalOf(this.set, allow, way), blockers: this.blockersOf(allow) };
    const judge = this.judgeOf(allow);
    // The example is not shown, so the first one that holds will do.
    for (const { first } of leadsOf([query], this.waysOf(allow))) {
      const example = first.result === 'found' ? asPrinted(first.way.exampleOf(first.model)) : undefined;
      return example && (await judge.confirms(example))
        ? { kind: 'example', example }
        : answerFrom(leadsOf([query], this.waysOf(allow)), judge);
    }
    return { kind: 'none' };
  }

  /** For an allow that is not needed. From now on it covers no other. */
  setAside(allow: PolicyEntry): NeedlessAllow {
    const { set } = this;
    const policy = allow.object;
    const [denies, allows] = this.blockersOf(allow);
    this.gone.add(allow);
    if (phaseAt(allow.extras?.validity, this.scope.from) === 'Expired') return { policy, cause: 'ended', by: [] };
    const attempt = (...blockers: Blockers[]): Attempt[] =>
      this.waysOf(allow).map((way) => new Attempt({ goal: () => goalOf(set, allow, way), blockers }, way));
    const isProof = (attempts: Attempt[]): boolean => attempts.every(({ result }) => result === 'impossible');
    if (isProof(attempt())) return { policy, cause: 'cannot match', by: [] };
    const alone = [attempt(denies), attempt(allows)].find(isProof);
    const by = (alone ?? attempt(denies, allows)).flatMap(({ met, way }) =>
      [...met].filter(
        (other) =>
          new Attempt({ goal: () => and(goalOf(set, allow, way), goalOf(set, other, way)), blockers: [] }, way)
            .result !== 'impossible',
      ),
    );
    return {
      policy,
      cause: by.every(({ effect }) => effect === 'deny') ? 'blocked' : 'covered',
      by: [...new Set(by)].map(({ object }) => object),
    };
  }

  private blockersOf(allow: PolicyEntry): [denies: Blockers, allows: Blockers] {
    const { set, gone } = this;
    return [
      { set, effect: 'deny' },
      { set, effect: 'allow', except: (other) => other === allow || gone.has(other) },
    ];
  }

  private waysOf({ object: { namespace } }: PolicyEntry): Way[] {
    const { rootNamespace, mapping } = this.set.settings;
    return (namespace === rootNamespace ? this.namespaces : [namespace]).flatMap((name) => {
      const ways = this.ways.get(name) ?? waysInto(name, mapping, this.scope, this.set.policiesSeenIn(name)).guarded;
      this.ways.set(name, ways);
      return ways;
    });
  }

  private judgeOf(allow: PolicyEntry): Judge {
    const { set, gone, scope } = this;
    const { engine } = set.assembly;
    return {
      set,
      now: scope.from,
      async confirms(example) {
        const { outcome, check } = await run(set, example, scope.from);
        if (!outcome.allowed || !check) return false;
        const applying = [...engine.candidates(check, engine.newBudget())].filter(
          (other) => !gone.has(other) && appliesTo(check, other, set),
        );
        return applying.length === 1 && applying[0] === allow;
      },
    };
  }
}

/** A policy in dry-run counts, since it is meant to be enforced. */
function unusedRoles(set: PolicySet): Role[] {
  const { engine } = set.assembly;
  const used = new Set<RoleEntry>();
  for (const namespace of set.namespaces) {
    const roles = set.rolesSeenIn(namespace);
    const hasOwnRoles = set.in(namespace).roles.length > 0;
    for (const policy of [
      ...engine.policiesIn(namespace),
      ...(hasOwnRoles ? engine.policiesIn(engine.rootNamespace) : []),
    ]) {
      const when = policy.extras?.when;
      const asked = when?.rolesAsked && [...when.rolesAsked].flatMap((id) => roles.withId(id));
      for (const role of [...roles.namedBy(policy), ...(when?.reads.has('roles') ? roles.seenBy(policy, asked) : [])])
        used.add(role);
    }
  }
  return set.namespaces
    .flatMap((namespace) => set.in(namespace).roles)
    .flatMap((role) => (used.has(role) ? [] : role.object));
}
