import { quote } from '../../input/problem.ts';
import { Budget } from '../../pacing/budget.ts';
import { compileList } from '../../patterns/list.ts';
import { nameWildcardWarnings, usualPrefixes } from '../name-wildcards.ts';
import type { MappingRule } from './rule.ts';

const matchMilliseconds = 20;
const spiffeId = /spiffe:|\/ns\//;

export const configuredPrefixes: MappingRule = function* ({ spec }, { namePrefixes }) {
  const others = namePrefixes.filter((prefix) => !usualPrefixes.includes(prefix));
  if (others.length === 0) return [];
  yield;
  const known = new Set(nameWildcardWarnings(spec).map(({ message }) => message));
  return nameWildcardWarnings(spec, others).filter(({ message }) => !known.has(message));
};

/** The first source that a request carries names its subject, so a banned workload need only send a user's token. */
export const replacedPrincipal: MappingRule = function* ({ namespace, spec, membersOf }, mapping) {
  if (spec.effect !== 'deny') return [];
  const inForce = mapping.beforePrincipal.filter(
    ({ namespaces }) => namespace === mapping.rootNamespace || (namespaces?.includes(namespace) ?? true),
  );
  if (inForce.length === 0) return [];
  const namesWorkloads = (pattern: string): boolean =>
    !inForce.some(({ prefix }) => prefix !== '' && pattern.startsWith(prefix)) && spiffeId.test(pattern);
  const isRoleOfWorkloads = (id: string): boolean =>
    [namespace, mapping.rootNamespace].some((place) => membersOf?.(place, id).some(namesWorkloads));
  const at = spec.subjects.findIndex((pattern) => namesWorkloads(pattern) || isRoleOfWorkloads(pattern));
  if (at < 0) return [];
  const { list } = yield* compileList(spec.flavor, 'subjects', spec.subjects);
  const budget = new Budget(matchMilliseconds);
  const escape = inForce.find(({ prefix }) => !list.matches(`${prefix}any:name`, budget));
  if (!escape) return [];
  const sent = escape.kind === 'jwt' ? 'a token' : 'the identity header';
  return [
    {
      path: ['subjects', at],
      message: `${quote(spec.subjects[at] ?? '')} misses a workload that sends ${sent}, since the ${escape.kind} source then names the subject`,
      help: 'deny every subject, and test "sourcePrincipal" as in the recipe "A ban for the whole cluster"',
    },
  ];
};
