import { LRUCache } from 'lru-cache';
import { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Naming } from '../mapping/description.ts';
import { partsOf, type Reading } from '../reading.ts';
import type { Warning } from '../rule.ts';
import { contradictions, mayContradict } from './contradictions.ts';
import { deadItem, deadMention } from './dead-tests.ts';
import { checksMeantBy, isInDoubt, mayBeRenamed } from './intent.ts';

type Item = readonly [field: 'resources' | 'actions', index: number];

/** All the reasoning about one policy. What it does not reach gets no warning. */
const milliseconds = 20;
const fields = ['resources', 'actions'] as const;
const textsInStep = 64;
const readsPath = /path|segments|resource/i;

/** Many policies differ only in what makes no difference here. */
const verdicts = new WeakMap<Naming, LRUCache<string, Warning[]>>();

/** The patterns and constants that nothing in their domain matches, or else the parts that contradict each other. */
export function* neverMatching(policy: Reading): Steps<Warning[]> {
  const { spec, mentions } = policy;
  const items: Item[] = [];
  for (const field of fields) {
    for (let index = 0; index < spec[field].length; index++) {
      if (isInDoubt(policy, field, spec[field][index] ?? '')) items.push([field, index]);
      if ((index + 1) % textsInStep === 0) yield;
    }
  }
  const isSimple = items.length + mentions.length === 0 && !mayContradict(policy);
  return isSimple ? [] : yield* verdictOn(policy, items);
}

function* verdictOn(policy: Reading, items: readonly Item[]): Steps<Warning[]> {
  const { spec, naming, mentions } = policy;
  const isWholeInDoubt = mayContradict(policy);
  const tests = JSON.stringify([spec.conditions, spec.when]);
  const needsResources = items.length > 0 || mayBeRenamed(policy) || readsPath.test(tests);
  const rest = { ...spec, id: '', description: '', subjects: [], resources: needsResources ? spec.resources : [] };
  const key = JSON.stringify([
    rest,
    checksMeantBy(policy),
    isWholeInDoubt,
    naming.routes.length > 0 && policy.namespace,
  ]);
  const cache = verdicts.get(naming) ?? new LRUCache({ maxSize: 100_000, sizeCalculation: (_, text) => text.length });
  verdicts.set(naming, cache);
  const known = cache.get(key);
  if (known) return known;

  const budget = new Budget(milliseconds);
  const warnings: Warning[] = [];
  for (const [field, index] of items) warnings.push(...(yield* deadItem(field, index, policy, budget)));
  for (const mention of mentions) warnings.push(...(yield* deadMention(mention, policy, budget)));
  // A dead part contradicts every other.
  if (isWholeInDoubt && !warnings.some(({ neverMatches }) => neverMatches)) {
    const parts = partsOf(policy).filter(({ path }) => needsResources || path[0] !== 'resources');
    warnings.push(...(yield* contradictions(parts, policy, budget)));
  }
  cache.set(key, warnings);
  return warnings;
}
