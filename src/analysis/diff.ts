import type { PolicyEntry } from '../engine/entry.ts';
import { and } from '../policy/formula/formula.ts';
import type { Policy } from '../policy/model.ts';
import { affectedBy, type Affected } from './affected.ts';
import { Attempt, goalOf, type Query } from './attempt.ts';
import { Changes, type Edit } from './changes.ts';
import { appliesTo, isDenied, run } from './confirm.ts';
import type { Example } from './example.ts';
import type { Goal } from './goal.ts';
import { mayMeet } from './overlap.ts';
import { namespacesOf, type PolicySet } from './policy-set.ts';
import type { Judge } from './example-finder.ts';
import { answerFrom, leadsOf } from './search.ts';
import type { Scope, Way } from './ways/way.ts';
import { waysInto } from './ways/ways.ts';
import { wishesFor } from './wishes.ts';

export type Direction = 'gained' | 'lost';

interface About {
  /** Where the checks are made. A root policy's own change is given once, for the root. */
  readonly namespace: string;
  /** An allow: of the new set for a gain, and of the old one for a loss. */
  readonly policy: Policy;
  /** The objects whose change has a part in it. */
  readonly causes: readonly Edit[];
  /** Those that block it on the side that denies, and no longer on the other. They may have changed only by a role. */
  readonly denies: readonly Policy[];
}

export interface Finding extends About, Affected {
  /** Allowed on one side and denied on the other, by the real pipeline. */
  readonly example: Example;
}

export interface Undecided extends About {
  readonly direction: Direction;
  readonly why: string;
}

export interface Differences extends Readonly<Record<Direction, readonly Finding[]>> {
  readonly undecided: readonly Undecided[];
  /** Denies that now block less, though no allow among the objects lets that in. */
  readonly loosened: readonly Edit[];
}

export interface DiffOptions extends Scope {
  /** Without one, every namespace is compared. */
  readonly namespace?: string | undefined;
}

/** Who gains and who loses what. If it gives nothing, the two sets decide every check alike. */
export async function diff(before: PolicySet, after: PolicySet, options: DiffOptions): Promise<Differences> {
  const changes = new Changes(before, after);
  const gains = new Comparison('gained', { before, after, changes });
  const losses = new Comparison('lost', { before: after, after: before, changes });
  const { rootNamespace, mapping } = after.settings;
  for (const namespace of options.namespace === undefined ? namespacesOf(after, before) : [options.namespace]) {
    if (!changes.hasAnyIn(namespace) && !changes.hasAnyIn(rootNamespace)) continue;
    const policies = [before, after].flatMap((set) => set.policiesSeenIn(namespace));
    const { guarded } = waysInto(namespace, mapping, options, policies);
    for (const comparison of [gains, losses]) await comparison.lookIn(namespace, guarded, options.from);
  }
  return {
    gained: gains.findings,
    lost: losses.findings,
    undecided: [...gains.undecided, ...losses.undecided],
    loosened: gains.loosened,
  };
}

interface Sides {
  readonly before: PolicySet;
  readonly after: PolicySet;
  readonly changes: Changes;
}

interface Suspicion extends Query {
  /** The changed policy that may be to blame: the allow itself, or a deny that used to block it. */
  readonly suspect: PolicyEntry;
}

/** Looks for the checks that `after` allows and `before` denies. For losses the two have changed places. */
class Comparison {
  readonly findings: Finding[] = [];
  private readonly direction: Direction;
  private readonly sides: Sides;
  private readonly doubts = new Map<PolicyEntry, Undecided>();
  private readonly reported = new Set<PolicyEntry>();
  private readonly blamed = new Set<PolicyEntry>();
  private readonly weakened = new Map<PolicyEntry, Edit[]>();

  constructor(direction: Direction, sides: Sides) {
    this.direction = direction;
    this.sides = sides;
  }

  get undecided(): Undecided[] {
    return [...this.doubts.values()];
  }

  get loosened(): Edit[] {
    return [...this.weakened].flatMap(([deny, edits]) => (this.blamed.has(deny) ? [] : edits));
  }

  async lookIn(namespace: string, ways: readonly Way[], now: number): Promise<void> {
    const { before, after, changes } = this.sides;
    const seen = [...new Set([after.settings.rootNamespace, namespace])];
    const denies = before
      .policiesSeenIn(namespace)
      .filter((policy) => policy.effect === 'deny' && changes.touches(policy, seen));
    // An unchanged deny stands on both sides, and one that still blocks all that it did opens nothing.
    const weakened = denies.filter((deny) =>
      ways.some((way) => new Attempt(this.liftedBy(deny), way).result !== 'impossible'),
    );
    for (const deny of weakened) this.weakened.set(deny, changes.editsBehind(deny, seen));

    for (const allow of after.policiesSeenIn(namespace)) {
      if (allow.effect !== 'allow') continue;
      // A root policy that has its finding gets another only for what a namespace has changed by itself.
      const blamable = this.reported.has(allow) ? [namespace] : seen;
      const meeting = weakened.filter((deny) => ways.some((way) => mayMeet(deny, allow, way)));
      const suspects = [allow, ...meeting].filter((policy) => changes.touches(policy, blamable));
      if (suspects.length > 0) await this.examine(allow, suspects, { namespace, ways, now, seen });
    }
  }

  private liftedBy(deny: PolicyEntry): Query {
    const { before, after } = this.sides;
    return { goal: (way) => goalOf(before, deny, way), blockers: [{ set: after, effect: 'deny' }] };
  }

  /** What was denied either matched no allow, or matched a deny. */
  private suspicionOf(allow: PolicyEntry, suspect: PolicyEntry): Suspicion {
    const { before, after } = this.sides;
    const denied = { set: after, effect: 'deny' } as const;
    if (suspect === allow)
      return {
        suspect,
        goal: (way) => goalOf(after, allow, way),
        blockers: [denied, { set: before, effect: 'allow' }],
      };
    const goal = (way: Way): Goal =>
      mayMeet(suspect, allow, way) && and(goalOf(after, allow, way), goalOf(before, suspect, way));
    return { suspect, goal, blockers: [denied] };
  }

  private async examine(
    allow: PolicyEntry,
    suspects: readonly PolicyEntry[],
    where: { namespace: string; ways: readonly Way[]; now: number; seen: string[] },
  ): Promise<void> {
    const { after, changes } = this.sides;
    const { namespace, ways, now, seen } = where;
    const leads = [
      ...leadsOf(
        suspects.map((suspect) => this.suspicionOf(allow, suspect)),
        ways,
      ),
    ];
    const answer = await answerFrom(leads, this.judgeOf(allow, now));
    if (answer.kind === 'none') return;
    const culprits = new Set(leads.map(({ query }) => query.suspect));
    for (const culprit of culprits) this.blamed.add(culprit);
    const about = {
      namespace,
      policy: allow.object,
      causes: [...culprits].flatMap((culprit) => changes.editsBehind(culprit, seen)),
      denies: [...culprits].flatMap((culprit) => (culprit === allow ? [] : culprit.object)),
    };
    if (answer.kind === 'undecided') {
      if (!this.doubts.has(allow)) this.doubts.set(allow, { ...about, direction: this.direction, why: answer.why });
      return;
    }
    this.findings.push({ ...about, ...affectedBy(allow, after, leads), example: answer.example });
    if (namespace === after.settings.rootNamespace) this.reported.add(allow);
  }

  private judgeOf(allow: PolicyEntry, now: number): Judge {
    const { before, after } = this.sides;
    return {
      set: after,
      now,
      async confirms(example) {
        const { outcome, check } = await run(after, example, now);
        return outcome.allowed && appliesTo(check, allow, after) && isDenied(await run(before, example, now));
      },
      wishes: (way) => wishesFor(allow, before, after, way),
    };
  }
}
