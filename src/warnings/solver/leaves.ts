import type { PathOptions } from '../../config/mapping.ts';
import type { Budget } from '../../pacing/budget.ts';
import { languageOf, languageOfTexts } from '../../patterns/language.ts';
import { PatternList, type Matcher } from '../../patterns/list.ts';
import { Sequence } from '../../patterns/sequence.ts';
import { anyBut, anything, contains, run, type Term, type Terms } from '../../patterns/terms.ts';
import { isOneOf } from '../../policy/formula/comparisons.ts';
import { attributeOf, contextKeyOf, domainOf } from '../../policy/formula/domains.ts';
import { and, junction, not, or, resolve, type Atom, type Formula } from '../../policy/formula/formula.ts';
import { operand, type Operand } from '../../policy/formula/operand.ts';
import type { Leaf } from './search.ts';

// Gives each value one name, however a policy wrote it, so that the search sees which tests meet.

type Place = Pick<Leaf, 'value' | 'domain'>;

const workOfPattern = 100;
const deepestSegment = 16;
const anySegment = [run(anyBut('/')), '/'];
const restOfPath: Term = { kind: 'choice', options: [[], ['/', anything]] };

/** Whether the mapping's template for a list is just the path, or just the method. */
export const isPlain = { resource: fact('resource is path'), action: fact('action is method') };

export const plainValues = { resource: operand('request', 'path'), action: operand('request', 'method') };

/**
 * Can hold wherever the formula is true, and not just unknown. With `proxied` the check is from a proxy, whose
 * values are in their likely domains.
 */
export function leavesOf(formula: Formula, proxied: PathOptions | undefined, budget: Budget): Formula<Leaf> {
  const placeOf = (value: Operand): Place => {
    const isKnown = proxied && attributeOf(value);
    return { value: nameOf(value, isKnown), domain: isKnown && domainOf(value, proxied, 'likely') };
  };
  const onText = (value: Operand, matcher: Matcher): Formula<Leaf> => {
    const { root, path } = value;
    const { literals, wildcards } = listOf(matcher);
    if (!budget.spend(workOfPattern * (1 + wildcards.length) + 10 * literals.length)) return false;
    const own = isIn(placeOf(value), matcher);
    if (proxied && (root === 'resource' || root === 'action'))
      return or(and(isPlain[root], onText(plainValues[root], matcher)), and(not(isPlain[root]), own));
    if (!proxied || wildcards.length > 0) return own;
    if (contextKeyOf(value) === 'destinationPort') {
      const ports = literals.filter((text) => String(Number(text)) === text).map(Number);
      return leavesOf(isOneOf(operand('request', 'port'), ports), proxied, budget);
    }
    const [field, index] = path;
    const isSegment = root === 'request' && field === 'segments' && typeof index === 'number' && index < deepestSegment;
    if (!isSegment || !literals.every((text) => /^[^/]+$/.test(text))) return own;
    const before = Array.from({ length: index }, () => anySegment).flat();
    const paths = literals.map((text) => new Sequence(['/', ...before, text, restOfPath]));
    return onText(plainValues.resource, new PatternList([], paths));
  };
  return resolve(formula, 'allow', (atom: Atom, isNegated): Formula<Leaf> => {
    if (atom.kind === 'name' || !budget.spend(workOfPattern)) return !isNegated;
    if (atom.kind === 'opaque') return fact(atom.key);
    if (atom.kind === 'text') return onText(...onContext(atom.operand, atom.language));
    const place = placeOf(atom.operand);
    if (atom.kind === 'address') {
      // A range's digits also stand for some addresses outside it.
      const digits = atom.range && new Sequence([atom.range.digits, anything]);
      return isNegated || !digits ? !isNegated : isIn({ value: `digits of ${place.value}` }, digits);
    }
    if (atom.kind === 'type' || atom.kind === 'below') return { ...place, test: atom };
    const isList: Leaf = { ...place, test: { kind: 'type', types: ['strings', 'list'] } };
    if (typeof atom.language !== 'string') return isNegated ? false : isList;
    return and(isList, fact(JSON.stringify([place.value, atom.language])));
  });
}

export function isIn(place: Place, matcher: Matcher): Formula<Leaf> {
  const { literals, wildcards } = listOf(matcher);
  const tests = [
    ...literals.slice(0, 1).map((guess) => ({ language: languageOfTexts(literals), guess })),
    ...wildcards.map((wildcard) => ({ language: languageOf(wildcard), guess: guessAt(wildcard.outline) })),
  ];
  const leaves = tests.map((test): Leaf => ({ ...place, test: { kind: 'text', ...test } }));
  return junction('or', leaves);
}

export function listOf(matcher: Matcher): Pick<PatternList, 'literals' | 'wildcards'> {
  if (matcher instanceof PatternList) return matcher;
  return typeof matcher === 'string' ? { literals: [matcher], wildcards: [] } : { literals: [], wildcards: [matcher] };
}

/** Something that is true or false, and that nothing more is known of. */
function fact(value: string): Leaf {
  return { value, test: { kind: 'type', types: ['true'] } };
}

function nameOf(value: Operand, attribute: { name: string } | undefined): string {
  const [first, ...rest] = value.path;
  const key = contextKeyOf(value) ?? '';
  if (/^claim\.[^.]+$/.test(key)) return nameOf(operand('claims', key.slice('claim.'.length), ...rest), undefined);
  if (!attribute || key === 'destinationPort') return JSON.stringify([value.root, first, ...rest]);
  const entry = key.includes('.') ? [key.slice(key.indexOf('.') + 1)] : [];
  const path = [...(attribute.name === 'headers' ? entry.map((name) => name.toLowerCase()) : entry), ...rest];
  return path.length > 0 ? JSON.stringify([attribute.name, ...path]) : attribute.name;
}

/** A target as a test of its context key. A service account is the end of a principal. */
function onContext(value: Operand, matcher: Matcher): [Operand, Matcher] {
  if (value.root !== 'target') return [value, matcher];
  const inContext = operand('context', contextKeyOf(value) ?? '');
  if (value.path[0] !== 'serviceAccounts') return [inContext, matcher];
  const principals = listOf(matcher).literals.map((name) => new Sequence(['spiffe://', anything, `/sa/${name}`]));
  return [inContext, new PatternList([], principals)];
}

/** A text that the terms probably match. It only ever saves time. */
function guessAt(terms: Terms): string {
  const guessAtTerm = (term: Term): string => {
    if (typeof term === 'string') return term;
    if (term.kind === 'caseless') return term.text;
    if (term.kind === 'choice') return guessAt(term.options[0] ?? []);
    if (term.kind === 'loop') return guessAt(term.terms);
    if (term.kind !== 'run') return '';
    const character = ['a', '0', 'A'].find((one) => contains(term.set, one.charCodeAt(0))) ?? '';
    return character.repeat(Math.min(Math.max(term.min, 1), term.max, 64));
  };
  return terms.map(guessAtTerm).join('');
}
