import { quote, type FieldPath } from '../../input/problem.ts';
import type { Budget } from '../../pacing/budget.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Language } from '../../patterns/language.ts';
import { compileList, type Matcher } from '../../patterns/list.ts';
import { PathGlob } from '../../patterns/path.ts';
import { Sequence } from '../../patterns/sequence.ts';
import { atEnd, hasLoop, variantsOf, type Term, type Wildcard } from '../../patterns/terms.ts';
import { denyLists } from '../../policy/deny-lists.ts';
import { isOneOf } from '../../policy/formula/comparisons.ts';
import { domainOf } from '../../policy/formula/domains.ts';
import type { Formula } from '../../policy/formula/formula.ts';
import { operand, type Operand } from '../../policy/formula/operand.ts';
import { textFunctions } from '../../policy/formula/when.ts';
import { adviceOnItem } from '../lists.ts';
import type { Mention } from '../mentions.ts';
import { lowerCaseMethod } from '../methods.ts';
import type { Reading } from '../reading.ts';
import type { Advice, Warning } from '../rule.ts';
import { capitals, causeOf, type Cause } from './cause.ts';
import { isFromLists, isMeantForProxy } from './intent.ts';
import { adviceOnValue, attributeNameOf, formOf } from './values.ts';

/** One pattern or constant, wherever it was written. */
interface Written {
  readonly path: FieldPath;
  readonly operand: Operand;
  readonly constant: string | number;
  readonly isRegex: boolean;
  /** One test for each way through `{a,b}` or `(a|b)`. */
  readonly ways: readonly Formula[];
  /** A better wording than the domain's. */
  readonly advice: Advice | false | undefined;
}

const mostWays = 16;
const capitalBeyondAscii = /[^\P{Lu}A-Z]/u;
const matchesNoText: Advice = { message: 'matches no text at all', help: 'look for a "^" or a "$" in its middle' };

export function* deadItem(
  field: 'resources' | 'actions',
  index: number,
  policy: Reading,
  budget: Budget,
): Steps<Warning[]> {
  if (budget.exhausted) return [];
  const { spec, naming } = policy;
  const text = spec[field][index] ?? '';
  const { list, errors } = yield* compileList(spec.flavor, field, [text]);
  if (errors.length > 0) return [];
  const alone = { ...spec, resources: [], actions: [], [field]: [text] };
  const lists = { resources: list, actions: list };
  const read = spec.effect === 'deny' ? (yield* denyLists(alone, lists, naming.path.lowercase)).widest[field] : list;
  const value = operand(field === 'resources' ? 'resource' : 'action');
  // Of a deny's other readings, one is enough.
  const ways = (read === list ? [...list.literals, ...list.wildcards.flatMap(waysThrough)] : [read]).map(testOf(value));
  const advice = adviceOnItem(spec.flavor, field, text) ?? lowerCaseMethod(text);
  const isRegex = spec.flavor === 'regex' || read !== list;
  const found = yield* warningsIfDead(
    { path: [field, index], operand: value, constant: text, isRegex, ways, advice },
    policy,
    budget,
  );
  // Whoever lists both spellings knows.
  return found[0]?.help === capitals.help && spec[field].includes(text.toLowerCase()) ? [] : found;
}

export function* deadMention(mention: Mention, policy: Reading, budget: Budget): Steps<Warning[]> {
  const { path, operand: value, how, constant } = mention;
  const isMeant = isMeantForProxy(policy, mention);
  const advice = (isMeant || path[0] === 'conditions') && adviceOnValue(mention);
  const doubts = advice ? [{ ...advice, path, message: `${quote(String(constant))} ${advice.message}` }] : [];
  if (how === 'has') return doubts.map((warning) => ({ ...warning, neverMatches: true }));
  // `!= ""` and `!= 0` ask whether there is a value.
  if (!isMeant || !constant || budget.exhausted || isValueItself(mention, policy, budget)) return doubts;
  const wildcard = textFunctions.get(how)?.(String(constant));
  const ways = wildcard ? waysThrough(wildcard).map(testOf(value)) : [isOneOf(value, [constant])];
  const found = yield* warningsIfDead({ ...mention, isRegex: how === 'matches', ways, advice }, policy, budget);
  return found.length > 0 ? found : doubts;
}

/** Most constants are, and need no search. */
function isValueItself({ operand: value, how, constant }: Mention, { naming }: Reading, budget: Budget): boolean {
  const domain = attributeNameOf(value) === 'port' ? undefined : domainOf(value, naming.path, 'likely');
  if (!domain || how === 'matches' || typeof constant !== 'string') return false;
  const holds = (language: Language): boolean => language.matches(constant, budget);
  return domain.always.every(holds) && !domain.never.some(holds);
}

function* warningsIfDead(written: Written, policy: Reading, budget: Budget): Steps<Warning[]> {
  const { path, operand: value, constant, isRegex, ways, advice } = written;
  const dead: [Formula, Cause][] = [];
  for (const way of ways) {
    const cause = yield* causeOf(way, isFromLists(value) ? 'named' : 'proxied', policy, budget);
    if (cause) dead.push([way, cause]);
  }
  // No automaton knows the capitals of all scripts.
  const isLowered = policy.naming.path.lowercase && ['path', 'segments'].includes(attributeNameOf(value));
  if (isLowered && !isRegex && capitalBeyondAscii.test(String(constant))) dead.push([true, capitals]);
  const [way = true, cause] = dead[0] ?? [];
  if (!cause) return [];
  const form = (yield* causeOf(way, 'any', policy, budget)) ? matchesNoText : formOf(value, dead.length < ways.length);
  const { message, help } = cause === 'itself' ? advice || form : cause;
  const shown = typeof constant === 'string' ? quote(constant) : constant;
  return [{ path, message: `${shown} ${message}`, help, neverMatches: true, isDueToConfig: cause !== 'itself' }];
}

function testOf(value: Operand): (language: Matcher) => Formula {
  return (language) => ({ kind: 'text', operand: value, language });
}

function waysThrough(wildcard: Wildcard): Wildcard[] {
  const { outline } = wildcard;
  const ways = hasLoop(outline) || outline.some(isOptional) ? [] : variantsOf(outline, mostWays);
  const Kind = wildcard instanceof PathGlob ? PathGlob : Sequence;
  return ways.length > 1 ? ways.map((terms) => new Kind(terms)) : [wildcard];
}

/** A part that may be left out, like the port in `^shop(:80)?$`, does no harm. */
function isOptional(term: Term): boolean {
  if (typeof term === 'string' || term.kind !== 'choice') return false;
  return term.options.some((option) => option.every((one) => one === atEnd) || option.some(isOptional));
}
