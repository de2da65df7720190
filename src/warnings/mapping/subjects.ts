import { quote, type Problem } from '../../input/problem.ts';
import { Budget } from '../../pacing/budget.ts';
import type { Stored } from '../../policy/model.ts';
import { nameWildcardWarnings, usualPrefixes } from '../name-wildcards.ts';
import type { Reading } from '../reading.ts';
import type { MappingDescription } from './description.ts';

const matchMilliseconds = 20;
const spiffeId = /spiffe:|\/ns\//;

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

export function configuredPrefixes({ spec }: Reading, { namePrefixes }: MappingDescription): Problem[] {
  const others = namePrefixes.filter((prefix) => !usualPrefixes.includes(prefix));
  if (others.length === 0) return [];
  const known = new Set(nameWildcardWarnings(spec).map(({ message }) => message));
  return nameWildcardWarnings(spec, others).filter(({ message }) => !known.has(message));
}

/** The first source that a request carries names its subject, so a banned workload need only send a user's token. */
export function replacedPrincipal(
  { namespace, spec, compiled }: Reading,
  mapping: MappingDescription,
  membersOf?: MembersOf,
): Problem[] {
  if (spec.effect !== 'deny') return [];
  const inForce = mapping.beforePrincipal.filter(
    ({ namespaces }) => namespace === undefined || (namespaces?.includes(namespace) ?? true),
  );
  if (inForce.length === 0) return [];
  const namesWorkloads = (pattern: string): boolean =>
    !inForce.some(({ prefix }) => prefix !== '' && pattern.startsWith(prefix)) && spiffeId.test(pattern);
  const isRoleOfWorkloads = (id: string): boolean =>
    [namespace, mapping.rootNamespace].some((place) => place && membersOf?.(place, id).some(namesWorkloads));
  const at = spec.subjects.findIndex((pattern) => namesWorkloads(pattern) || isRoleOfWorkloads(pattern));
  if (at < 0) return [];
  const budget = new Budget(matchMilliseconds);
  const escape = inForce.find(({ prefix }) => !compiled.subjects.matches(`${prefix}any:name`, budget));
  if (!escape) return [];
  const sent = { jwt: 'a token', introspection: 'a token', apiKey: 'an API key', header: 'the identity header' }[
    escape.kind
  ];
  return [
    {
      path: ['subjects', at],
      message: `${quote(spec.subjects[at] ?? '')} misses a workload that sends ${sent}, since the ${escape.kind} source then names the subject`,
      help: 'deny every subject, and test "sourcePrincipal" as in the recipe "A ban for the whole cluster"',
    },
  ];
}
