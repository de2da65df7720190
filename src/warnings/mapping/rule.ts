import type { Problem } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { PolicySpec, Stored } from '../../policy/model.ts';
import type { MappingDescription } from './description.ts';

/** The members of the roles with this id in this namespace. */
export type MembersOf = (namespace: string, id: string) => readonly string[];

export function membersAmong(objects: readonly Stored[]): MembersOf {
  const members = new Map<string, readonly string[]>();
  const membersOf: MembersOf = (namespace, id) => members.get(`${namespace}/${id}`) ?? [];
  for (const { namespace, spec } of objects) {
    if (spec.kind === 'AccessRole')
      members.set(`${namespace}/${spec.id}`, membersOf(namespace, spec.id).concat(spec.members));
  }
  return membersOf;
}

interface PlacedPolicy {
  readonly namespace: string;
  readonly spec: PolicySpec;
  readonly membersOf: MembersOf | undefined;
}

/** Says what is doubtful about a policy under one mapping, though it may be right under another. */
export type MappingRule = (policy: PlacedPolicy, mapping: MappingDescription) => Steps<readonly Problem[]>;
