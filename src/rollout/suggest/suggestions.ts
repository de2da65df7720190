import { createHash } from 'node:crypto';
import type { Flavor, PolicySpec } from '../../policy/model.ts';
import { compileTargets } from '../../policy/targets.ts';
import type { Tally } from '../log/tally.ts';
import { compareTexts } from '../order.ts';
import { foldPaths } from './fold.ts';
import { groupBy } from './group-by.ts';
import type { NeededOperation, Service, Sightings } from './needs.ts';
import { PatternWriter, type WrittenPattern } from './patterns.ts';

/** One need: as it was seen, and as a policy writes it. */
export interface Need {
  readonly subject: string;
  readonly operation: NeededOperation;
  readonly seen: Sightings;
  readonly written: WrittenPattern;
}

/** A policy that has no name yet. Each combination of its lists is one of its needs. */
export interface Suggestion {
  readonly namespace: string;
  readonly spec: PolicySpec;
  readonly needs: readonly Need[];
  /** The requests of each subject to the same service, in this policy and in others. */
  readonly traffic: Traffic;
}

export interface Traffic {
  readonly bySubject: ReadonlyMap<string, number>;
  readonly ofBusiest: number;
}

export interface SuggestOptions {
  readonly minCount: number;
  readonly fold?: number | undefined;
}

type PolicyDraft = Omit<Suggestion, 'traffic'>;

/** Three lists of this size fit into `kubectl apply`, even where every character needs an escape of six bytes. */
const mostCharactersInList = 12_000;
/** A short pattern still costs a line, and a policy is meant to be read. */
const charactersOfItem = 4;

/** Groups needs into policies that allow nothing else. What it leaves out is counted in `tally`. */
export function* suggestPolicies(
  services: Iterable<Service>,
  { minCount, fold }: SuggestOptions,
  tally: Tally,
): Generator<Suggestion> {
  const writer = new PatternWriter();
  const keyOf = ({ namespace, targets, flavor }: Service): string => JSON.stringify([namespace, targets, flavor]);
  for (const service of [...services].sort((one, other) => compareTexts(keyOf(one), keyOf(other)))) {
    const { namespace, targets, flavor } = service;
    const hasValidTargets = compileTargets(specOf('exact', targets, [], [], [])).errors.length === 0;
    const needsOf = ([subject, operations]: [string, Map<NeededOperation, Sightings>]): Need[] => {
      const frequent = [...operations].filter(([, { count }]) => {
        if (count < minCount) tally.skip('rarer than --min-count', count);
        return count >= minCount;
      });
      return (fold === undefined ? frequent : foldPaths(frequent, fold)).flatMap(([operation, seen]) => {
        const written = hasValidTargets ? writer.write(subject, operation, flavor) : undefined;
        if (!written) tally.skip('that no valid policy can name', seen.count);
        return written ? { subject, operation, seen, written } : [];
      });
    };
    const bySubject = [...service.needsBySubject].sort(([one], [other]) => compareTexts(one, other)).map(needsOf);
    const traffic = trafficOf(bySubject.flat());
    for (const alike of groupBy(bySubject, digestOfNeeds)) {
      for (const needs of groupByActions(alike.flat())) {
        for (const draft of policiesFor(namespace, targets, needs)) yield { ...draft, traffic };
      }
    }
  }
}

/** How many requests these needs stand for, under each key. */
export function countBy(needs: readonly Need[], keyOf: (need: Need) => string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const need of needs) counts.set(keyOf(need), (counts.get(keyOf(need)) ?? 0) + need.seen.count);
  return counts;
}

function trafficOf(needs: readonly Need[]): Traffic {
  const bySubject = countBy(needs, ({ subject }) => subject);
  return { bySubject, ofBusiest: [...bySubject.values()].reduce((most, count) => Math.max(most, count), 0) };
}

/** Equal for subjects whose needs are the same. */
function digestOfNeeds(needs: readonly Need[]): string {
  const keys = needs.map(({ written }) => JSON.stringify([written.flavor, written.resource, written.action]));
  return createHash('sha256').update(keys.sort().join()).digest('base64');
}

/** Resources share a policy only if their flavor and all their actions are the same. */
function groupByActions(needs: readonly Need[]): Need[][] {
  const byResource = groupBy(needs, ({ written }) => `${written.flavor} ${written.resource}`);
  const keyOf = (ofResource: readonly Need[]): string =>
    JSON.stringify([listOf(ofResource, 'action'), ofResource[0]?.written.flavor]);
  return groupBy(byResource, keyOf)
    .sort(([one = []], [other = []]) => compareTexts(keyOf(one), keyOf(other)))
    .map((group) => group.flat());
}

/** One policy, or several where a list is too long for one. */
function* policiesFor(namespace: string, targets: Service['targets'], needs: readonly Need[]): Generator<PolicyDraft> {
  const [first] = needs;
  if (!first) return;
  for (const field of ['subject', 'resource', 'action'] as const) {
    const parts = splitList(needs, field);
    if (parts.length === 1) continue;
    for (const part of parts) yield* policiesFor(namespace, targets, part);
    return;
  }
  const lists = [listOf(needs, 'subject'), listOf(needs, 'resource'), listOf(needs, 'action')] as const;
  yield { namespace, spec: specOf(first.written.flavor, targets, ...lists), needs };
}

type SuggestedList = Exclude<keyof WrittenPattern, 'flavor'>;

function splitList(needs: readonly Need[], field: SuggestedList): Need[][] {
  const partOf = new Map<string, number>();
  let [part, characters] = [0, 0];
  for (const pattern of listOf(needs, field)) {
    const size = pattern.length + charactersOfItem;
    if (characters + size > mostCharactersInList) [part, characters] = [part + 1, 0];
    characters += size;
    partOf.set(pattern, part);
  }
  const parts = Array.from({ length: part + 1 }, (): Need[] => []);
  for (const need of needs) parts[partOf.get(need.written[field]) ?? 0]?.push(need);
  return parts;
}

function listOf(needs: readonly Need[], field: SuggestedList): string[] {
  return [...new Set(needs.map(({ written }) => written[field]))].sort();
}

function specOf(
  flavor: Flavor,
  targets: Service['targets'],
  subjects: string[],
  resources: string[],
  actions: string[],
): PolicySpec {
  const unconditional = { description: '', conditions: [], dryRun: false };
  return {
    kind: 'AccessPolicy',
    id: '',
    flavor,
    effect: 'allow',
    targets,
    subjects,
    resources,
    actions,
    ...unconditional,
  };
}
