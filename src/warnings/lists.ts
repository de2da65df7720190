import { quote, type Problem } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { limits } from '../input/limits.ts';
import { patternFields, type Flavor, type PatternField, type PolicySpec, type RoleSpec } from '../policy/model.ts';
import { splitRegex } from '../patterns/regex.ts';
import { ListCache } from '../patterns/list-cache.ts';
import type { CompiledPolicy } from '../policy/compile.ts';
import { flavorRules } from './flavors.ts';
import { mayNameTools } from './mcp.ts';
import { lowerCaseMethod, severalActions } from './methods.ts';
import { firstAdvice, isUrlPath, type Advice, type ListItem, type Warning, type WarningRule } from './rule.ts';
import { blankAtEnd, looseAccents, missingSpiffeScheme } from './text.ts';
import { urlPathRules, withoutNameEscapes } from './url-paths.ts';

const textsInStep = 16;
/** No rule has anything to say of these. */
const plainName = /^[\w:@-]*$/;

const textRules: readonly WarningRule<ListItem>[] = [
  ({ text }) => blankAtEnd(text),
  ({ text, field }) => (field === 'subjects' || field === 'members') && missingSpiffeScheme(text),
  ({ text }) => looseAccents(text),
];

const patternRules: readonly WarningRule<ListItem>[] = [
  severalActions,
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

export function* policyListWarnings(spec: PolicySpec, compiled: CompiledPolicy): Steps<Problem[]> {
  const { errors } = compiled;
  let warnings: Problem[] = [];
  for (const field of patternFields) {
    if ((field === 'subjects' && spec.public) || errors.some(({ path }) => path[0] === field)) continue;
    if (spec[field].length < textsInStep && spec[field].length > 0 && spec[field].every((text) => plainName.test(text)))
      continue;
    if (field === 'resources' && spec.resources.some((text) => text.includes('%')) && mayNameTools(compiled)) {
      warnings = warnings.concat(yield* itemWarnings(spec.flavor, field, spec.resources, true));
      continue;
    }
    const known = (knownLists[field][spec.flavor] ??= new ListCache());
    let found = known.get(spec[field]);
    if (!found) known.set(spec[field], (found = yield* listWarnings(spec.flavor, field, spec[field])));
    if (found.length > 0) warnings = warnings.concat(found);
  }
  return warnings;
}

/** For those who write policies, and can choose another flavor. The patterns must all parse. */
export function drawsWarning(flavor: Flavor, field: PatternField, patterns: readonly string[]): boolean {
  const isMethod = flavor === 'path' && field === 'actions';
  return patterns.some(
    (text) => adviceOnItem(flavor, field, text) ?? (isMethod && text !== 'connect' && lowerCaseMethod(text)),
  );
}

/** With `namesTools`, a resource may end with the name of an MCP tool or prompt. */
export function adviceOnItem(
  flavor: Flavor,
  field: ListItem['field'],
  whole: string,
  namesTools = false,
): Advice | undefined {
  // Unlike a pattern, a member may be of any length.
  const text = whole.slice(0, limits.checkFieldLength);
  const plain = flavor === 'regex' ? withoutExpressions(text) : text;
  const outside = namesTools ? withoutNameEscapes(plain) : plain;
  return firstAdvice(field === 'members' ? textRules : patternRules, { text, outside, flavor, field });
}

function* listWarnings(flavor: Flavor, field: PatternField, patterns: readonly string[]): Steps<Warning[]> {
  if (patterns.length > 0) return yield* itemWarnings(flavor, field, patterns);
  const message = 'is empty, so the policy never applies';
  return [{ path: [field], message, help: 'add a pattern or delete the policy', neverMatches: true }];
}

export function* roleWarnings({ id, members }: RoleSpec): Steps<Problem[]> {
  const warnings = yield* itemWarnings('exact', 'members', members);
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
  flavor: Flavor,
  field: ListItem['field'],
  texts: readonly string[],
  namesTools = false,
): Steps<Problem[]> {
  const warnings: Problem[] = [];
  for (const [index, whole] of texts.entries()) {
    const advice = adviceOnItem(flavor, field, whole, namesTools);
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
