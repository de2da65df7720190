import type { Policy } from '../policy/model.ts';

export const verdictReasons = ['allowed', 'explicit_deny', 'no_match', 'too_costly'] as const;
export type VerdictReason = (typeof verdictReasons)[number];

export type FailedPart = 'targets' | 'conditions' | 'time' | 'when';

/** An allow that matched a check's subject, resource and action, with the first of its other parts that failed. */
export interface Almost {
  readonly policy: Policy;
  readonly failed: FailedPart;
}

export interface Verdict {
  readonly allowed: boolean;
  readonly reason: VerdictReason;
  /** Policies that decided, though maybe not all of them, or for `too_costly` the one that used up the budget. */
  readonly policies: readonly Policy[];
  /** A likely cause of a `no_match`, for the log and for explanations. */
  readonly detail?: string | undefined;
  /** For a `no_match`: the first such allows among those that the decision tried. */
  readonly almost?: readonly Almost[] | undefined;
}

export interface Decision extends Verdict {
  /** What the answer would be with the dry-run policies in force, where that is another one. */
  readonly dryRun?: Verdict | undefined;
}
