import { LRUCache } from 'lru-cache';
import type { CompiledWhen } from '../cel/compile.ts';
import { unusualGrouping, type Grouping } from '../cel/grouping.ts';
import { parseSyntax } from '../cel/syntax.ts';
import type { FieldPath } from '../input/problem.ts';
import type { CompiledPolicy } from '../policy/compile.ts';
import { neverJudged } from '../policy/conditions.ts';
import { readsOf } from '../policy/formula/cel-operands.ts';
import { clausesOf } from '../policy/formula/clauses.ts';
import { atomsOf, type Formula } from '../policy/formula/formula.ts';
import { formulaOfSyntax } from '../policy/formula/when.ts';
import type { PolicySpec } from '../policy/model.ts';
import { widestNaming, type MappingDescription, type Naming } from './mapping/description.ts';
import { mentionsInCondition, mentionsInWhen, type Mention } from './mentions.ts';

/** A policy as the rules read it. */
export interface Reading extends Pick<MappingDescription, 'templates'> {
  /** `undefined` where it applies in any. */
  readonly namespace: string | undefined;
  readonly spec: PolicySpec;
  readonly compiled: CompiledPolicy;
  readonly naming: Naming;
  readonly when: WhenReading | undefined;
  readonly mentions: readonly Mention[];
}

export interface Part {
  readonly path: FieldPath;
  readonly formula: Formula;
}

interface WhenReading {
  readonly formula: Formula;
  readonly mentions: readonly Mention[];
  readonly grouping: Grouping | undefined;
  readonly readsRequest: boolean;
  readonly readsMcp: boolean;
  readonly readsBody: boolean;
}

const plainTemplates = { resources: [widestNaming.resource], actions: [widestNaming.action] };

/** Only the latest, since a formula takes more memory than its program. */
const whens = new LRUCache<CompiledWhen, WhenReading>({
  max: 64,
  memoMethod(when) {
    const syntax = parseSyntax(when.text, when.fields);
    return {
      formula: formulaOfSyntax(when.text, syntax),
      mentions: mentionsInWhen(syntax.root),
      grouping: unusualGrouping(when.text, syntax.root),
      readsRequest: [...when.reads].some((name) => name.startsWith('request')),
      readsMcp: when.reads.has('mcp'),
      readsBody: readsOf(syntax.root).some(({ root, path }) => root === 'request' && path[0] === 'body'),
    };
  },
});

export function readPolicy(
  namespace: string,
  spec: PolicySpec,
  compiled: CompiledPolicy,
  mapping?: MappingDescription,
): Reading {
  const when = compiled.extras?.when && whens.memo(compiled.extras.when);
  const mentions: Mention[] = [];
  for (const { condition, test } of compiled.conditions) {
    // An invalid option may be no pattern at all.
    if (test !== neverJudged) mentions.push(...mentionsInCondition(condition));
  }
  return {
    namespace: namespace === '' || namespace === mapping?.rootNamespace ? undefined : namespace,
    spec,
    compiled,
    naming: mapping?.naming ?? widestNaming,
    templates: mapping?.templates ?? plainTemplates,
    when,
    mentions: when ? mentions.concat(when.mentions) : mentions,
  };
}

/** The policy's clauses but for its subjects, each with its place. A target counts only where it matches. */
export function partsOf({ spec, compiled, when }: Reading): Part[] {
  const { subjects, resources, actions, conditions, errors, grantsNothing } = compiled;
  const extras = compiled.extras && { ...compiled.extras, when: undefined };
  const lists = { subjects, resources, actions, conditions, errors, grantsNothing };
  const clauses = [...clausesOf({ ...lists, extras, effect: spec.effect, isPublic: true, object: { spec } })];
  const parts = clauses.flatMap(({ part, condition, formula }) => {
    if (part === 'subject') return [];
    const path = condition ? [`${part}s`, condition.condition.key] : [part === 'time' ? timeField(spec) : `${part}s`];
    return { path, formula: part === 'target' ? (atomsOf(formula)[0] ?? true) : formula };
  });
  return when ? [...parts, { path: ['when'], formula: when.formula }] : parts;
}

function timeField({ notBefore, expiresAt }: PolicySpec): string {
  return expiresAt === undefined && notBefore !== undefined ? 'notBefore' : 'expiresAt';
}
