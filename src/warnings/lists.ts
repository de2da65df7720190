import { quote, type Problem } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { limits } from '../input/limits.ts';
import { patternFields, type Flavor, type PatternField, type PolicySpec, type RoleSpec } from '../policy/model.ts';
import { splitRegex } from '../patterns/regex.ts';
import { ListCache } from '../patterns/list-cache.ts';
import type { CompiledPolicy } from '../policy/compile.ts';
import { flavorRules } from './flavors.ts';
import { actionRules } from './methods.ts';
import { firstAdvice, isUrlPath, type ListItem, type WarningRule } from './rule.ts';
import { blankAtEnd, looseAccents, missingSpiffeScheme } from './text.ts';
import { urlPathRules } from './url-paths.ts';

const textsInStep = 16;

const textRules: readonly WarningRule<ListItem>[] = [
  ({ text }) => blankAtEnd(text),
  ({ text, field }) => (field === 'subjects' || field === 'members') && missingSpiffeScheme(text),
  ({ text }) => looseAccents(text),
];

const patternRules: readonly WarningRule<ListItem>[] = [
  ...actionRules,
  ...flavorRules,
  (item) => isUrlPath(item) && firstAdvice(urlPathRules, item),
  ...textRules,
];

/** Policies repeat their subjects and actions. */
const knownLists: Record<PatternField, Partial<Record<Flavor, ListCache<Problem[]>>>> = {
  subjects: {},
  resources: {},
  actions: {},
};

export function* policyListWarnings(spec: PolicySpec, { errors }: CompiledPolicy): Steps<Problem[]> {
  let warnings: Problem[] = [];
  for (const field of patternFields) {
    if ((field === 'subjects' && spec.public) || errors.some(({ path }) => path[0] === field)) continue;
    const known = (knownLists[field][spec.flavor] ??= new ListCache());
    let found = known.get(spec[field]);
    if (!found) known.set(spec[field], (found = yield* listWarnings(spec.flavor, field, spec[field])));
    warnings = warnings.concat(found);
  }
  return warnings;
}

/** For a list whose patterns all parse. */
export function* listWarnings(flavor: Flavor, field: PatternField, patterns: readonly string[]): Steps<Problem[]> {
  if (patterns.length > 0) return yield* itemWarnings(patternRules, flavor, field, patterns);
  return [
    { path: [field], message: 'is empty, so the policy never applies', help: 'add a pattern or delete the policy' },
  ];
}

export function* roleWarnings({ id, members }: RoleSpec): Steps<Problem[]> {
  const warnings = yield* itemWarnings(textRules, 'exact', 'members', members);
  if (members.length === 0) {
    warnings.push({
      path: ['members'],
      message: 'is empty, so nobody has the role',
      help: 'add a member or delete the role',
    });
  }
  const advice = blankAtEnd(id.slice(0, limits.checkFieldLength));
  if (advice) warnings.push({ path: ['id'], message: `${quote(id)} ${advice.message}`, help: advice.help });
  return warnings;
}

function* itemWarnings(
  rules: readonly WarningRule<ListItem>[],
  flavor: Flavor,
  field: ListItem['field'],
  texts: readonly string[],
): Steps<Problem[]> {
  const warnings: Problem[] = [];
  for (const [index, whole] of texts.entries()) {
    // Unlike a pattern, a member may be of any length.
    const text = whole.slice(0, limits.checkFieldLength);
    const outside = flavor === 'regex' ? withoutExpressions(text) : text;
    const advice = firstAdvice(rules, { text, outside, flavor, field });
    if (advice)
      warnings.push({ path: [field, index], message: `${quote(whole)} ${advice.message}`, help: advice.help });
    if ((index + 1) % textsInStep === 0) yield;
  }
  return warnings;
}

function withoutExpressions(pattern: string): string {
  return splitRegex(pattern)
    .filter((_, index) => index % 2 === 0)
    .join('<>');
}
