import { quote, type Problem } from '../input/problem.ts';
import { suggest } from '../input/shape.ts';
import type { Steps } from '../pacing/steps.ts';
import { requestFields } from './attributes.ts';
import { conditionTypes, neverJudged, type CompiledCondition } from './conditions.ts';
import { limits } from '../input/limits.ts';
import type { Condition, Effect, Flavor, PatternField, PolicySpec, Spec } from './model.ts';
import { denyLists, type OperationLists } from './deny-lists.ts';
import { ListCache } from '../patterns/list-cache.ts';
import { compileList, everything, type PatternList } from '../patterns/list.ts';
import { publicErrors } from './public.ts';
import { compileTargets } from './targets.ts';
import { compileValidity, type Validity } from './validity.ts';
import { listWarnings, roleWarnings } from './warnings/lists.ts';
import { policyWarnings } from './warnings/policy.ts';
import { emptyValidityWarnings } from './warnings/validity.ts';
import { compileWhen, type CompiledWhen } from '../cel/compile.ts';

/** Paths start at the spec: `resources[0]`. */
export interface Findings {
  readonly errors: readonly Problem[];
  readonly warnings: readonly Problem[];
}

/** In an invalid deny, each broken list matches everything and each broken condition is unknown. */
export interface CompiledPolicy extends Findings, Readonly<Record<PatternField, PatternList>> {
  /** Its `targets`, then its `conditions`. */
  readonly conditions: readonly CompiledCondition[];
  readonly extras: PolicyExtras | undefined;
  /** An allow with an error, or with a condition of an unknown type. */
  readonly grantsNothing: boolean;
}

/** What few policies have. It is kept apart, so that the others pay nothing for it. */
export interface PolicyExtras {
  /** Where a deny's lists also hold readings that count only for a proxy's request: the lists for other checks. */
  readonly withoutRequest: OperationLists | undefined;
  readonly validity: Validity | undefined;
  /** An invalid one is left out, so in a deny it holds. */
  readonly when: CompiledWhen | undefined;
}

interface CheckedList extends Findings {
  readonly list: PatternList;
}

const none: readonly never[] = [];
const everyone: CheckedList = { list: everything, errors: none, warnings: none };
const unconditional = { compiled: none, errors: none, warnings: none };

const sharedLists: Record<PatternField, Partial<Record<Flavor, ListCache<CheckedList>>>> = {
  subjects: {},
  resources: {},
  actions: {},
};

/** The one validator. Whatever takes a spec, from a REST write to `ketogate validate`, asks here. */
export function* validate(spec: Spec): Steps<Findings> {
  if (spec.kind === 'AccessPolicy') return yield* compilePolicy(spec);
  return {
    errors: compileValidity(spec).errors,
    warnings: [...(yield* roleWarnings(spec)), ...emptyValidityWarnings(spec)],
  };
}

/** `lowercasesPaths` is the mapping's `path.lowercase`. */
export function* compilePolicy(spec: PolicySpec, lowercasesPaths = false): Steps<CompiledPolicy> {
  const subjects = spec.public ? everyone : (sharedList(spec, 'subjects') ?? (yield* checkList(spec, 'subjects')));
  const resources = sharedList(spec, 'resources') ?? (yield* checkList(spec, 'resources'));
  const actions = sharedList(spec, 'actions') ?? (yield* checkList(spec, 'actions'));
  const conditions =
    spec.conditions.length > 0 ? yield* compileConditions(spec.effect, spec.conditions) : unconditional;
  const targets = compileTargets(spec);
  const written = { resources: resources.list, actions: actions.list };
  const lists = spec.effect === 'deny' ? yield* denyLists(spec, written, lowercasesPaths) : { widest: written };
  const others = compileExtras(spec, lists.withoutRequest);
  const own = { errors: [...publicErrors(spec), ...targets.errors, ...others.errors], warnings: policyWarnings(spec) };
  const parts = [subjects, resources, actions, conditions, own];
  const errors = gathered(parts, 'errors');
  return {
    subjects: subjects.list,
    resources: lists.widest.resources,
    actions: lists.widest.actions,
    conditions: targets.compiled.length > 0 ? targets.compiled.concat(conditions.compiled) : conditions.compiled,
    extras: others.extras,
    grantsNothing:
      spec.effect === 'allow' && (errors.length > 0 || conditions.compiled.some(({ test }) => test === neverJudged)),
    errors,
    warnings: gathered(parts, 'warnings'),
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

function gathered(parts: readonly Findings[], severity: keyof Findings): readonly Problem[] {
  return parts.some((part) => part[severity].length > 0) ? parts.flatMap((part) => part[severity]) : none;
}

function sharedList(spec: PolicySpec, field: PatternField): CheckedList | undefined {
  return sharedLists[field][spec.flavor]?.get(spec[field]);
}

function* checkList(spec: PolicySpec, field: PatternField): Steps<CheckedList> {
  const { flavor, [field]: patterns } = spec;
  const { list, errors } = yield* compileList(flavor, field, patterns);
  const checked = { list, errors, warnings: errors.length > 0 ? none : yield* listWarnings(flavor, field, patterns) };
  if (errors.length === 0) (sharedLists[field][flavor] ??= new ListCache()).set(patterns, checked);
  return checked;
}

function* compileConditions(
  effect: Effect,
  conditions: readonly Condition[],
): Steps<Findings & { compiled: readonly CompiledCondition[] }> {
  if (conditions.length > limits.conditionsInPolicy) {
    const message = `has ${conditions.length} conditions, the limit is ${limits.conditionsInPolicy}`;
    return { compiled: none, errors: [{ path: ['conditions'], message }], warnings: none };
  }
  const compiled: CompiledCondition[] = [];
  const parts: Findings[] = [];
  for (const condition of conditions) {
    const part = compileCondition(effect, condition);
    compiled.push(part.compiled);
    parts.push(part);
    yield;
  }
  return { compiled, errors: gathered(parts, 'errors'), warnings: gathered(parts, 'warnings') };
}

function compileCondition(effect: Effect, condition: Condition): Findings & { compiled: CompiledCondition } {
  const broken = { condition, test: neverJudged };
  const path = ['conditions', condition.key];
  const type = conditionTypes.get(condition.type);
  if (!type) {
    const message = `unknown condition type ${quote(condition.type)}`;
    const problem = { path: [...path, 'type'], message, help: suggest(condition.type, [...conditionTypes.keys()]) };
    // Keto's documented example has such an allow, and it must keep loading.
    if (effect === 'deny') return { compiled: broken, errors: [problem], warnings: none };
    return {
      compiled: broken,
      errors: none,
      warnings: [{ ...problem, message: `${message}, so this grants nothing` }],
    };
  }
  const parsed = type.compile(condition);
  if (!parsed.ok) return { compiled: broken, errors: parsed.problems, warnings: none };
  const warnings = Object.keys(condition.options)
    .filter((name) => !type.options.includes(name))
    .map((name) => ({
      path: [...path, 'options', name],
      message: `is no option of ${condition.type}`,
      help: 'remove it',
    }));
  return { compiled: parsed.value, errors: none, warnings };
}
