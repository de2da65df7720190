import type { PolicyEntry } from '../engine/entry.ts';
import { runNow } from '../pacing/steps.ts';
import { languageOfTexts, type Language } from '../patterns/language.ts';
import { compileList } from '../patterns/list.ts';
import { and, junction, or } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import type { PatternField } from '../policy/model.ts';
import { Attempt } from './attempt.ts';
import { hasName } from './encode.ts';
import type { Goal } from './goal.ts';
import { languagesFor } from './languages.ts';
import type { PolicySet } from './policy-set.ts';
import { groupPrefixesOf, hasNoGroups, isLikelyCaller } from './likely.ts';
import type { Lead } from './search.ts';
import type { Way } from './ways/way.ts';

// Which of an allow's subjects, members, actions and resources a finding is about.

export interface Listed<Item> {
  readonly items: readonly Item[];
  /** There are more than these. */
  readonly isCut: boolean;
}

export interface Affected {
  /** Without any for a public policy. */
  readonly subjects: Listed<AffectedSubject>;
  readonly actions: Listed<string>;
  readonly resources: Listed<string>;
}

export interface AffectedSubject {
  /** A pattern of the policy, or a member of a role. */
  readonly name: string;
  readonly role?: string;
  /** It is affected only together with some other group. */
  readonly needsGroup?: boolean;
}

const mostListed = 100;

export function affectedBy(allow: PolicyEntry, set: PolicySet, leads: readonly Lead[]): Affected {
  const patterns = (field: 'actions' | 'resources'): Listed<string> => {
    const all = [...new Set(allow.object.spec[field])];
    const asked = operand(field === 'actions' ? 'action' : 'resource');
    const isAmong = (some: readonly string[], { asSent }: Way): Goal =>
      junction(
        'or',
        languagesIn(allow, field, some).map((language) => asSent.placeOf(asked).test({ kind: 'text', language })),
      );
    return all.length === 1 ? { items: all, isCut: false } : those(all, leads, isAmong);
  };
  return { subjects: subjectsOf(allow, set, leads), actions: patterns('actions'), resources: patterns('resources') };
}

function languagesIn(allow: PolicyEntry, field: PatternField, patterns: readonly string[]): readonly Language[] {
  return languagesFor(runNow(compileList(allow.flavor, field, patterns)).list);
}

/** Halves the list until each part is ruled out or is one item, so one new member among 10,000 takes a few dozen runs. */
function those<Item>(
  all: readonly Item[],
  leads: readonly Lead[],
  isAmong: (some: readonly Item[], way: Way) => Goal,
): Listed<Item> {
  const items: Item[] = [];
  const visit = (some: readonly Item[], open: readonly Lead[]): void => {
    if (items.length > mostListed || some.length === 0) return;
    const at = open.findIndex(
      ({ query, first: { way } }) => new Attempt(query, way, isAmong(some, way)).result !== 'impossible',
    );
    const half = some.length >> 1;
    if (at >= 0 && half === 0) items.push(...some);
    else if (at >= 0) for (const part of [some.slice(0, half), some.slice(half)]) visit(part, open.slice(at));
  };
  visit(all, leads);
  return { items: items.slice(0, mostListed), isCut: items.length > mostListed };
}

function subjectsOf(allow: PolicyEntry, set: PolicySet, leads: readonly Lead[]): Listed<AffectedSubject> {
  const roles = set
    .rolesSeenIn(leads[0]?.first.way.namespace ?? '')
    .namedBy(allow)
    .filter((role) => !role.grantsNothing);
  const members = roles.flatMap(({ id, object }) => object.spec.members.map((name) => ({ name, role: id })));
  const patterns = [...new Set(allow.object.spec.subjects)].map((name) => ({ name }));
  const isRole = ({ name }: AffectedSubject): boolean => roles.some(({ id }) => id === name);
  const all: AffectedSubject[] = [...members, ...patterns.filter((pattern) => !isRole(pattern))];
  const languagesOf = (some: readonly AffectedSubject[]): Language[] => {
    const names = (ofRoles: boolean): string[] =>
      some.flatMap(({ name, role }) => ((role !== undefined) === ofRoles ? name : []));
    return [
      ...(names(true).length > 0 ? [languageOfTexts(names(true))] : []),
      ...languagesIn(allow, 'subjects', names(false)),
    ];
  };
  const isNamed = (some: readonly AffectedSubject[], way: Way): Goal =>
    junction(
      'or',
      languagesOf(some).map((language) => hasName(language, way.asSent)),
    );
  const isNamedAlone = (some: readonly AffectedSubject[], way: Way): Goal => {
    const groups = way.asSent.placeOf(operand('groups'));
    const hasOnly = (language: Language): Goal =>
      and(groups.test({ kind: 'item', language }), groups.test({ kind: 'every', language }));
    const asGroup = and(
      groups.test({ kind: 'every', language: groupPrefixesOf(set) }),
      junction('or', languagesOf(some).map(hasOnly)),
    );
    return or(and(hasNoGroups(way), isNamed(some, way)), asGroup);
  };

  const alone = those(all, leads, isNamedAlone);
  const listed = new Set(alone.items);
  const rest = alone.isCut ? [] : all.filter((item) => !listed.has(item));
  let further = those(rest, leads, (some, way) => and(isLikelyCaller(way, set), isNamed(some, way)));
  if (listed.size + further.items.length === 0) further = those(rest, leads, isNamed);
  const items = [...alone.items, ...further.items.map((item) => ({ ...item, needsGroup: true }))];
  return { items: items.length > 0 ? items : patterns, isCut: alone.isCut || further.isCut };
}
