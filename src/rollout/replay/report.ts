import { isPolicyEntry, type Entry } from '../../engine/entry.ts';
import type { Policy } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { isPath, segmentsWithoutIds } from '../ids.ts';
import { allows, type LoggedDecision } from '../log/decision.ts';
import { compareTexts } from '../order.ts';
import type { Replayed } from './replayer.ts';

/** `stillDenied` is what dry-run let through, and enforcement would stop. */
export const changeKinds = ['stillDenied', 'nowDenied', 'nowAllowed', 'undetermined'] as const;
export type ChangeKind = (typeof changeKinds)[number];

/** Lines that change in the same way. */
export interface ChangeGroup {
  readonly change: ChangeKind;
  count: number;
  readonly reason: string;
  /** As `namespace/id`: the policy that now decides, or that cannot be judged. */
  readonly policy: string | null;
  readonly missing?: string | undefined;
  /** The policy that decided in the log. */
  readonly was?: string | undefined;
  // The group that collects what is past `groupBytes` has none of these.
  readonly namespace?: string;
  readonly destination?: string | undefined;
  readonly subject?: string;
  readonly action?: string;
  /** A path has `*` in place of its ids. */
  readonly resource?: string;
  /** The first line's resource. */
  readonly example?: string;
}

/** The memory for each kind's groups, which is enough for some 10,000. */
const groupBytes = 8 * 1024 * 1024;
const bytesOfEmptyGroup = 300;

/** Adds up what a replay changes. Its memory does not grow with the number of lines. */
export class ReplayReport {
  readonly counts = { total: 0, same: 0, stillDenied: 0, nowDenied: 0, nowAllowed: 0, undetermined: 0 };
  /** Whether the log has a line that only `log.decisions: all` writes. */
  hasAllows = false;
  private readonly needed = new Set<Policy>();
  private readonly groups = new Map<string, ChangeGroup>();
  private readonly bytesUsed = { stillDenied: 0, nowDenied: 0, nowAllowed: 0, undetermined: 0 };
  private readonly enforces: boolean;

  /** With `enforce`, the answers are compared with what the callers got, and not with what dry-run logged. */
  constructor({ enforce = false } = {}) {
    this.enforces = enforce;
  }

  /** Without `replayed` no policy was asked, so none can change the answer. */
  add(line: LoggedDecision, replayed: Replayed | undefined): void {
    const change = this.changeOf(line, replayed?.reason ?? line.reason);
    this.counts.total++;
    this.counts[change ?? 'same']++;
    this.hasAllows ||= line.allowed && !line.dryRun;
    for (const allow of replayed?.allows ?? []) this.needed.add(allow);
    if (change) this.groupFor(change, line, replayed).count++;
  }

  /** In the order of `changeKinds`, and within a kind the largest group first. */
  changes(): ChangeGroup[] {
    const rank = ({ change }: ChangeGroup): number => changeKinds.indexOf(change);
    return [...this.groups]
      .sort(
        ([key, one], [otherKey, other]) =>
          rank(one) - rank(other) || other.count - one.count || compareTexts(key, otherKey),
      )
      .map(([, group]) => group);
  }

  /** The enforced allows that match no line which is let in. Deleting all of them changes no line's answer. */
  unused(entries: readonly Entry[]): Policy[] {
    if (!this.hasAllows) return [];
    return entries
      .filter(isPolicyEntry)
      .map(({ object }) => object)
      .filter((policy) => policy.spec.effect === 'allow' && !policy.spec.dryRun && !this.needed.has(policy))
      .sort((one, other) => compareTexts(qualifiedId(one), qualifiedId(other)));
  }

  private changeOf({ allowed, letThrough = false }: LoggedDecision, reason: string): ChangeKind | undefined {
    if (reason === 'undetermined') return reason;
    const [wasLetIn, isAllowed] = [allowed || (letThrough && this.enforces), allows(reason)];
    if (wasLetIn !== isAllowed) return wasLetIn ? 'nowDenied' : 'nowAllowed';
    return letThrough && !isAllowed ? 'stillDenied' : undefined;
  }

  private groupFor(change: ChangeKind, line: LoggedDecision, replayed: Replayed | undefined): ChangeGroup {
    const { namespace, destination, subject, action, resource: example } = line;
    const [reason, missing] = [replayed?.reason ?? line.reason, replayed?.missing];
    const [policy, was] = [replayed?.policy ? qualifiedId(replayed.policy) : null, line.policies[0]];
    const resource = isPath(example)
      ? segmentsWithoutIds(example)
          .map((segment) => segment ?? '*')
          .join('/')
      : example;
    // Quicker than JSON. A text with a NUL could share another's group, which changes no total.
    const key = [change, reason, policy, missing, was, namespace, destination, subject, action, resource].join('\0');
    const known = this.groups.get(key);
    if (known) return known;
    if (this.bytesUsed[change] > groupBytes) {
      const restKey = JSON.stringify([change, reason, policy]);
      return this.groups.get(restKey) ?? this.keep(restKey, { change, count: 0, reason, policy });
    }
    this.bytesUsed[change] += bytesOfEmptyGroup + 3 * key.length;
    const request = { namespace, destination, subject, action, resource, example };
    return this.keep(key, { change, count: 0, reason, policy, missing, was, ...request });
  }

  private keep(key: string, group: ChangeGroup): ChangeGroup {
    this.groups.set(key, group);
    return group;
  }
}
