import type { Finding } from '../../analysis/diff.ts';
import { Budget } from '../../pacing/budget.ts';
import { runNow } from '../../pacing/steps.ts';
import { compileList } from '../../patterns/list.ts';
import type { Flavor, PatternField, Policy } from '../../policy/model.ts';
import { fieldChanges } from './causes.ts';
import { matchesAll } from './policy-words.ts';

const mostCompared = 100;

/**
 * Where only denies have changed, their patterns may say more than the allow's: `/wiki/drafts/**` in place of `/**`.
 * Gives them if they plainly lie within the allow's.
 */
export function blockedPart({ policy, denies, causes }: Finding, field: PatternField): readonly string[] | undefined {
  const patternsOf = (deny: Policy): readonly string[] => {
    const edit = causes.find(({ before, after }) => before === deny || after === deny);
    const other = edit?.before === deny ? edit.after : edit?.before;
    const [only, another] = other ? fieldChanges(other.spec, deny.spec) : [];
    return only?.field === field && !another ? (only.added as string[]) : deny.spec[field];
  };
  const patterns = denies.flatMap((deny) => patternsOf(deny).map((text) => ({ text, flavor: deny.spec.flavor })));
  const isPlain =
    denies.every(({ shapeErrors }) => !shapeErrors) && patterns.length > 0 && patterns.length <= mostCompared;
  if (!isPlain || patterns.some(({ text, flavor }) => matchesAll(text, flavor))) return undefined;
  return patterns.every((pattern) => isWithin(pattern, policy, field))
    ? [...new Set(patterns.map(({ text }) => text))]
    : undefined;
}

export function hasWildcard(pattern: unknown): boolean {
  return /[*?[{<\\]/.test(String(pattern));
}

function isWithin({ text, flavor }: { text: string; flavor: Flavor }, { spec }: Policy, field: PatternField): boolean {
  if (field === 'subjects' && spec.public) return true;
  if (spec[field].some((own) => matchesAll(own, spec.flavor))) return true;
  if (!hasWildcard(text))
    return runNow(compileList(spec.flavor, field, spec[field])).list.matches(text, new Budget(Infinity));
  const covers = (own: string): boolean => {
    const start = own.slice(0, -2);
    return own === text || (flavor !== 'exact' && own.endsWith('**') && !hasWildcard(start) && text.startsWith(start));
  };
  return flavor === spec.flavor && spec[field].some(covers);
}
