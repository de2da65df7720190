import type { Problem } from '../../../input/problem.ts';
import type { Steps } from '../../../pacing/steps.ts';
import type { PolicySpec } from '../../model.ts';
import type { MappingDescription } from './description.ts';

export interface PlacedPolicy {
  readonly namespace: string;
  readonly spec: PolicySpec;
  /** The members of the roles with this id that the policy sees. */
  readonly membersOf: (id: string) => readonly string[];
}

/** Says what is doubtful about a policy under one mapping, though it may be right under another. */
export type MappingRule = (policy: PlacedPolicy, mapping: MappingDescription) => Steps<readonly Problem[]>;
