import { selectorOf, type Guardrail } from '../../analysis/guardrails.ts';
import type { Config } from '../../config/schema.ts';
import { describePath, describeProblem, quote, type Problem } from '../../input/problem.ts';
import { runNow } from '../../pacing/steps.ts';
import { patternFields, type Flavor } from '../../policy/model.ts';
import { adviceOnItem } from '../../warnings/lists.ts';
import { describeMapping } from '../../warnings/mapping/description.ts';
import { neverMatchWarnings } from '../../warnings/warnings.ts';

const anything: Partial<Record<Flavor, string[]>> = { glob: ['**'], path: ['**'], regex: ['<.*>'] };

/** Where a deny with the same patterns would miss what was meant. With such a typo, a guardrail would hold for ever. */
export function typosIn(guardrail: Guardrail, config: Config): string[] {
  const { kind, flavor, namespace, except = [] } = guardrail;
  const inExcept = except.length > 0 ? warningsAsDeny({ kind, flavor, namespace, subjects: except }, config) : [];
  return [
    ...warningsAsDeny(guardrail, config),
    ...inExcept.map((warning) => ({ ...warning, path: ['except', ...warning.path.slice(1)] })),
  ].map(describeProblem);
}

function warningsAsDeny(guardrail: Guardrail, config: Config): Problem[] {
  const { flavor } = guardrail;
  const any = anything[flavor];
  const { subjects = any, resources = flavor === 'path' ? ['/**'] : any, actions = any } = guardrail;
  const spec = selectorOf({ ...guardrail, kind: 'never', subjects, resources, actions });
  const namespace = guardrail.namespace === '*' ? config.rootNamespace : guardrail.namespace;
  const leftOut: unknown[] = patternFields.filter((field) => guardrail[field] === undefined);
  const dead = runNow(neverMatchWarnings({ namespace, spec }, describeMapping(config)));
  const slips = patternFields.flatMap((field) =>
    (guardrail[field] ?? []).flatMap((text, at) => {
      const advice = adviceOnItem(flavor, field, text);
      return advice && !advice.missesNothing
        ? { path: [field, at], message: `${quote(text)} ${advice.message}`, help: advice.help }
        : [];
    }),
  );
  const places = new Set(dead.map(({ path }) => describePath(path)));
  return [
    ...dead.filter(({ path }) => !leftOut.includes(path[0])),
    ...slips.filter(({ path }) => !places.has(describePath(path))),
  ];
}
