import { quote, type Problem } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import { limits } from '../../input/limits.ts';
import type { Condition, Flavor, PolicySpec } from '../../policy/model.ts';
import { comparisonsIn, type Comparison } from '../../cel/mentions.ts';
import { isHttpMethod } from '../methods.ts';
import { regexNeedsCapitals } from '../text.ts';
import { treeOf } from '../when.ts';
import type { MappingDescription } from './description.ts';
import type { MappingRule } from './rule.ts';

const textsInStep = 16;
const partOfPath = /\{(path|segments|\d+)\}/;

/** The mapping writes its own escapes, such as `%2F`, in upper case. */
function hasCapitals(text: string): boolean {
  const letters = text.replace(/%[\da-f]{2}/gi, '');
  return letters !== letters.toLowerCase();
}

function patternNeedsCapitals(pattern: string, flavor: Flavor): boolean {
  if (flavor === 'glob') return hasCapitals(pattern.replace(/\[[^[\]]*\]/g, ''));
  if (flavor !== 'regex') return hasCapitals(pattern);
  const [start, end] = [pattern.indexOf('<'), pattern.lastIndexOf('>')];
  if (start < 0) return hasCapitals(pattern);
  return hasCapitals(pattern.slice(0, start) + pattern.slice(end)) || regexNeedsCapitals(pattern.slice(start, end));
}

/** A template's own words, and the method, keep their capitals. */
function withoutTemplateText(text: string, templates: readonly string[]): string {
  const words = new Set(templates.flatMap((template) => template.match(/\w+/g) ?? []));
  return text.replace(/\w+/g, (word) => (words.has(word) || (words.has('method') && isHttpMethod(word)) ? '' : word));
}

function neverMatches(path: Problem['path'], text: string): Problem {
  return {
    path,
    message: `${quote(text)} has capitals, which no request's path has under mapping.path.lowercase`,
    help: 'write it in lower case',
  };
}

/** A policy for REST checks has names of its own, so only what looks like the result of a template is suspect. */
function* inList(spec: PolicySpec, field: 'resources' | 'actions', templates: readonly string[]): Steps<Problem[]> {
  const starts = templates.flatMap((template) => {
    if (!partOfPath.test(template)) return [];
    return template.startsWith('{path}') ? ['/', '**', '<'] : template.slice(0, template.indexOf('{'));
  });
  const written = new Set(spec[field]);
  const warnings: Problem[] = [];
  for (const [index, pattern] of spec[field].entries()) {
    const isSuspect =
      pattern.length <= limits.patternLength &&
      starts.some((start) => pattern.startsWith(start)) &&
      !written.has(pattern.toLowerCase());
    if (isSuspect && patternNeedsCapitals(withoutTemplateText(pattern, templates), spec.flavor))
      warnings.push(neverMatches([field, index], pattern));
    if ((index + 1) % textsInStep === 0) yield;
  }
  return warnings;
}

function comparisonOf({ key, type, options }: Condition): Comparison | undefined {
  const isRegex = type === 'StringMatchCondition';
  const isOnResource = type === 'ResourceContainsCondition';
  const text = options[isOnResource ? 'value' : isRegex ? 'matches' : 'equals'];
  return typeof text === 'string' ? { key: isOnResource ? 'resource' : key, text, isRegex } : undefined;
}

function misses({ key, text, isRegex }: Comparison, spec: PolicySpec, { templates }: MappingDescription): boolean {
  const isPath = key === 'resource' ? spec.flavor === 'path' || text.includes('/') : ['path', 'segments'].includes(key);
  if (!isPath || text.length > limits.whenLength) return false;
  const rest = key === 'resource' ? withoutTemplateText(text, templates.resources) : text;
  return isRegex ? regexNeedsCapitals(rest) : hasCapitals(rest);
}

/** A deny's lists also hold in lower case. Its conditions and its `when` do not. */
export const capitals: MappingRule = function* ({ spec }, mapping) {
  if (!mapping.lowercasesPaths) return [];
  const warnings: Problem[][] = [];
  for (const field of spec.effect === 'allow' ? (['resources', 'actions'] as const) : []) {
    warnings.push(yield* inList(spec, field, mapping.templates[field]));
  }
  const warningOn = (path: Problem['path'], comparison: Comparison | undefined): Problem[] =>
    comparison && misses(comparison, spec, mapping) ? [neverMatches(path, comparison.text)] : [];
  for (const condition of spec.conditions) {
    warnings.push(warningOn(['conditions', condition.key], comparisonOf(condition)));
    yield;
  }
  const tree = treeOf(spec.when);
  for (const comparison of tree ? comparisonsIn(tree) : []) warnings.push(warningOn(['when'], comparison));
  return warnings.flat();
};
