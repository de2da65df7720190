import { quote, type Problem } from '../input/problem.ts';
import { suggest } from '../input/shape.ts';
import type { Steps } from '../pacing/steps.ts';
import { requestFields } from './attributes.ts';
import { conditionTypes, neverJudged, type CompiledCondition } from './conditions.ts';
import { limits } from '../input/limits.ts';
import type { Condition, Effect, Flavor, PatternField, PolicySpec } from './model.ts';
import { denyLists, type OperationLists } from './deny-lists.ts';
import { ListCache } from '../patterns/list-cache.ts';
import { compileList, everything, type CompiledList, type PatternList } from '../patterns/list.ts';
import { publicErrors } from './public.ts';
import { compileTargets } from './targets.ts';
import { compileValidity, type Validity } from './validity.ts';
import { compileWhen, type CompiledWhen } from '../cel/compile.ts';

/** In an invalid deny, each broken list matches everything and each broken condition is unknown. */
export interface CompiledPolicy extends Readonly<Record<PatternField, PatternList>> {
  /** Its `targets`, then its `conditions`. */
  readonly conditions: readonly CompiledCondition[];
  readonly extras: PolicyExtras | undefined;
  /** An allow with an error, or with a condition of an unknown type. */
  readonly grantsNothing: boolean;
  /** Paths start at the spec: `resources[0]`. */
  readonly errors: readonly Problem[];
}

/** What few policies have. It is kept apart, so that the others pay nothing for it. */
export interface PolicyExtras {
  /** Where a deny's lists also hold readings that count only for a proxy's request: the lists for other checks. */
  readonly withoutRequest: OperationLists | undefined;
  readonly validity: Validity | undefined;
  /** An invalid one is left out, so in a deny it holds. */
  readonly when: CompiledWhen | undefined;
}

const none: readonly never[] = [];
const everyone: CompiledList = { list: everything, errors: none };
const unconditional = { compiled: none, errors: none };

const sharedLists: Record<PatternField, Partial<Record<Flavor, ListCache<CompiledList>>>> = {
  subjects: {},
  resources: {},
  actions: {},
};

/** `lowercasesPaths` is the mapping's `path.lowercase`. */
export function* compilePolicy(spec: PolicySpec, lowercasesPaths = false): Steps<CompiledPolicy> {
  const subjects = spec.public
    ? everyone
    : (sharedList(spec, 'subjects') ?? (yield* compileAndShare(spec, 'subjects')));
  const resources = sharedList(spec, 'resources') ?? (yield* compileAndShare(spec, 'resources'));
  const actions = sharedList(spec, 'actions') ?? (yield* compileAndShare(spec, 'actions'));
  const conditions =
    spec.conditions.length > 0 ? yield* compileConditions(spec.effect, spec.conditions) : unconditional;
  const targets = compileTargets(spec);
  const written = { resources: resources.list, actions: actions.list };
  const lists = spec.effect === 'deny' ? yield* denyLists(spec, written, lowercasesPaths) : { widest: written };
  const others = compileExtras(spec, lists.withoutRequest);
  const own = { errors: [...publicErrors(spec), ...targets.errors, ...others.errors] };
  const parts = [subjects, resources, actions, conditions, own];
  const errors = parts.some((part) => part.errors.length > 0) ? parts.flatMap((part) => part.errors) : none;
  return {
    subjects: subjects.list,
    resources: lists.widest.resources,
    actions: lists.widest.actions,
    conditions: targets.compiled.length > 0 ? targets.compiled.concat(conditions.compiled) : conditions.compiled,
    extras: others.extras,
    grantsNothing:
      spec.effect === 'allow' && (errors.length > 0 || conditions.compiled.some(({ test }) => test === neverJudged)),
    errors,
  };
}

function compileExtras(
  spec: PolicySpec,
  withoutRequest: OperationLists | undefined,
): { extras: PolicyExtras | undefined; errors: readonly Problem[] } {
  const { validity, errors } = compileValidity(spec);
  const parsed = spec.when === undefined ? undefined : compileWhen(spec.when, requestFields);
  const when = parsed?.ok ? parsed.value : undefined;
  return {
    extras: (withoutRequest ?? validity ?? when) && { withoutRequest, validity, when },
    errors: parsed?.ok === false ? errors.concat(parsed.problems) : errors,
  };
}

function sharedList(spec: PolicySpec, field: PatternField): CompiledList | undefined {
  return sharedLists[field][spec.flavor]?.get(spec[field]);
}

function* compileAndShare(spec: PolicySpec, field: PatternField): Steps<CompiledList> {
  const { flavor, [field]: patterns } = spec;
  const compiled = yield* compileList(flavor, field, patterns);
  if (compiled.errors.length === 0) (sharedLists[field][flavor] ??= new ListCache()).set(patterns, compiled);
  return compiled;
}

function* compileConditions(
  effect: Effect,
  conditions: readonly Condition[],
): Steps<{ compiled: readonly CompiledCondition[]; errors: readonly Problem[] }> {
  if (conditions.length > limits.conditionsInPolicy) {
    const message = `has ${conditions.length} conditions, the limit is ${limits.conditionsInPolicy}`;
    return { compiled: none, errors: [{ path: ['conditions'], message }] };
  }
  const compiled: CompiledCondition[] = [];
  let errors: readonly Problem[] = none;
  for (const condition of conditions) {
    const parsed = conditionTypes.get(condition.type)?.compile(condition);
    compiled.push(parsed?.ok ? parsed.value : { condition, test: neverJudged });
    if (parsed?.ok === false) errors = errors.concat(parsed.problems);
    // Keto's documented example has an allow with an unknown type, and it must keep loading.
    if (!parsed && effect === 'deny') errors = errors.concat(unknownType(condition));
    yield;
  }
  return { compiled, errors };
}

export function unknownType({ key, type }: Condition): Problem {
  const help = suggest(type, [...conditionTypes.keys()]);
  return { path: ['conditions', key, 'type'], message: `unknown condition type ${quote(type)}`, help };
}
