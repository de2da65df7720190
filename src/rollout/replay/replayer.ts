import { LRUCache } from 'lru-cache';
import type { MappingConfig } from '../../config/mapping.ts';
import type { Engine } from '../../engine/engine.ts';
import type { PolicyEntry } from '../../engine/entry.ts';
import { judge } from '../../engine/judge.ts';
import type { Policy } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import type { Reason } from '../../request/reasons.ts';
import type { LoggedDecision } from '../log/decision.ts';
import { CheckBuilder, lackedBy, type LoggedCheck, type MappedLine } from './logged-check.ts';
import { NamespacePolicies } from './namespace-policies.ts';

/** What the policies make of a logged check now. */
export interface Replayed {
  readonly reason: Reason | 'undetermined';
  /** The policy that decides, or the one that cannot be judged. */
  readonly policy: Policy | undefined;
  /** What the log lacks, where the answer is undetermined. */
  readonly missing?: string | undefined;
  /** Every allow that lets the check in, or may. */
  readonly allows: readonly Policy[];
}

interface ReplayMatch {
  readonly policy: Policy;
  /** Absent where the policy applies for certain. */
  readonly missing: string | undefined;
}

/** Judging a check part by part takes several times the work of deciding it. */
const budgetsToJudge = 4;

/** Which of its resources a filter kept is not logged, so no change to it can be ruled out. */
const ofFilter = { reason: 'undetermined', policy: undefined, missing: "a filter's resources" } as const;

/** Decides logged checks again, each at its own time. It never guesses at what the log lacks. */
export class Replayer {
  private readonly engine: Engine;
  private readonly checks: CheckBuilder;
  private readonly namespaces: LRUCache<string, NamespacePolicies>;

  /** `loggedMapping` is the one that wrote the lines of version 1. */
  constructor(engine: Engine, mapping: MappingConfig, loggedMapping = mapping) {
    this.engine = engine;
    this.checks = new CheckBuilder(mapping, loggedMapping);
    this.namespaces = new LRUCache({ max: 1000, memoMethod: (name) => new NamespacePolicies(engine, name, mapping) });
  }

  /** `undefined` for a request that never reached the policies. */
  replay(line: MappedLine): Replayed | undefined {
    const logged = this.checks.checkOf(line);
    if (!logged) return undefined;
    if (line.filter) return { ...this.judgeEachPolicy(line, logged), ...ofFilter };
    if (logged.unknownFields.length === 0 && !logged.mayHaveMoreGroups && !this.lacksFlavor(line)) {
      const { allowed, reason, policies } = this.engine.decide(logged.check, undefined, Infinity);
      if (reason === 'too_costly' || !this.namespaces.memo(line.namespace).readsContext)
        return { reason, policy: policies[0], allows: allowed ? policies : [] };
    }
    return this.judgeEachPolicy(line, logged);
  }

  /** Version 1 did not say which flavor a REST check saw. Where all policies have one, it is taken to be that. */
  private lacksFlavor({ entryPoint, logVersion, flavor, namespace }: LoggedDecision): boolean {
    return entryPoint === 'rest' && logVersion === 1 && !flavor && this.namespaces.memo(namespace).hasSeveralFlavors;
  }

  private judgeEachPolicy(line: LoggedDecision, logged: LoggedCheck): Replayed {
    const { engine } = this;
    const { check, unknownFields, mayHaveMoreGroups } = logged;
    const budget = engine.newBudget(budgetsToJudge);
    const input = { check, budget, membership: engine.membershipOf(check), rootNamespace: engine.rootNamespace };
    const policies = this.namespaces.memo(check.namespace);
    const forGroups = mayHaveMoreGroups ? policies.forGroupsOf(check.subject) : [];
    const others = unknownFields.length > 0 ? policies.all : engine.candidates(check, budget);
    const matches: ReplayMatch[] = [];
    const note = (entry: PolicyEntry, mayNameGroup: boolean): void => {
      const judgement = judge(entry, { ...input, lacks: (operand) => lackedBy(logged, operand, mayNameGroup) });
      const policy = entry.object;
      if (judgement)
        matches.push({ policy, missing: judgement === true ? this.flavorNeeded(line, policy) : judgement.lacks });
    };
    for (const entry of others) note(entry, false);
    for (const entry of forGroups) note(entry, true);
    if (!budget.exhausted) return verdictOf(matches);
    return { reason: 'undetermined', policy: undefined, missing: 'a larger checkBudget', allows: allowsAmong(matches) };
  }

  /** Every flavor sees the root's denies, and the check did see the policy that decided it. */
  private flavorNeeded(line: LoggedDecision, policy: Policy): string | undefined {
    if (!this.lacksFlavor(line) || line.policies.includes(qualifiedId(policy))) return undefined;
    const { rootNamespace } = this.engine;
    const isRootDeny = policy.spec.effect === 'deny' && policy.namespace === rootNamespace;
    return isRootDeny && line.namespace !== rootNamespace ? undefined : 'flavor';
  }
}

function allowsAmong(matches: readonly ReplayMatch[]): Policy[] {
  return matches.flatMap(({ policy }) => (policy.spec.effect === 'allow' ? policy : []));
}

/** The answer is undetermined only if the missing values could turn it either way. */
function verdictOf(matches: readonly ReplayMatch[]): Replayed {
  const [deny, allow] = ['deny', 'allow'].map((effect) => {
    const ofEffect = matches.filter(({ policy }) => policy.spec.effect === effect);
    return ofEffect.find(({ missing }) => missing === undefined) ?? ofEffect[0];
  });
  if (deny && deny.missing === undefined) return { reason: 'explicit_deny', policy: deny.policy, allows: [] };
  if (!allow) return { reason: 'no_match', policy: undefined, allows: [] };
  const { policy, missing } = deny ?? allow;
  return { reason: missing === undefined ? 'allowed' : 'undetermined', policy, missing, allows: allowsAmong(matches) };
}
