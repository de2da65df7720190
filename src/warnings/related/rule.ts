import type { Problem } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Stored } from '../../policy/model.ts';

/** The objects filed under a topic that meet the asking object in some check. It gives a bounded number. */
export type FindRelated = (topic: string) => Stored[];

/**
 * A warning that depends on other objects. A rule files objects under topics of its own, such as `role temps`, and
 * finds them only through those. That keeps it from scanning, and tells which warnings a change makes stale.
 */
export interface RelatedRule {
  topicsOf?(object: Stored): Steps<string[]> | string[];
  /** May name other objects by id alone, since their namespace may be closed to the reader. */
  warningsOn(object: Stored, find: FindRelated): Steps<Problem[]>;
}
