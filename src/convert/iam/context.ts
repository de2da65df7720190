import { claimKeyPrefix } from '../../policy/claims.ts';
import { isRequestKey } from '../../policy/attributes.ts';
import { anyOf, call, compare, literal, matchesAny, never, type Cel } from '../cel.ts';
import type { Pattern } from '../pattern.ts';
import type { Value } from './statements.ts';
import { isVariable, type PolicyVariable } from './tokens.ts';
import { variableName } from './wildcards.ts';

// How a `when` reads IAM's keys from a check's context.

/** Where a test stands in its statement. */
export interface Polarity {
  readonly negated: boolean;
  /** If it holds, that counts against the caller: it is in a deny, or negated in an allow. */
  readonly restricts: boolean;
}

/** A CEL list of the values under a key. IAM's keys ignore case, so there is one for each spelling in the context. */
export function valuesUnder(key: string): string {
  // Claims are case-sensitive, and the nested ones are not among the context's keys.
  if (key.startsWith(claimKeyPrefix)) return `(${literal(key)} in context ? [context[${literal(key)}]] : [])`;
  const lowered = key.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  return `context.map(key, key.lowerAscii() == ${literal(lowered)}, context[key])`;
}

/** As with a `CIDRCondition`, a check from Envoy has the client's address under any key that is not its own. */
export function addressesUnder(key: string): string {
  if (isRequestKey(key)) return valuesUnder(key);
  return `("sourcePrincipal" in context ? [dyn(request.address)] : ${valuesUnder(key)})`;
}

/** Tests the value in a list of `valuesUnder`. Should there be several, that counts against the caller. */
export function onValue(
  values: string,
  name: string,
  test: Cel,
  { restricts, ifMissing }: { readonly restricts: boolean; readonly ifMissing: boolean },
): Cel {
  if (restricts !== ifMissing) return call(values, restricts ? 'exists' : 'all', name, test.text);
  const results = call(values, 'map', name, test.text).text;
  return restricts ? compare(results, '!=', '[false]') : compare(results, '==', '[true]');
}

/** Whether a string matches one of a statement's texts, with the context's values for their variables. */
export function matchesTexts(
  string: string,
  texts: readonly Value[],
  patternsOf: (text: Value) => Pattern[],
  { negated, restricts, caseless = false }: Polarity & { readonly caseless?: boolean },
): Cel {
  // A text whose variable is missing matches nothing. Under a negation, that must not help the caller.
  const lookUp = { restricts, ifMissing: negated && restricts };
  const bound = texts
    .filter(hasVariable)
    .map((text) =>
      text.tokens
        .filter(isVariable)
        .reduceRight(
          (test, variable, at) => onValue(valuesOf(variable), variableName(at), test, lookUp),
          matchesAny(string, patternsOf(text), caseless),
        ),
    );
  const fixed = texts.filter((text) => !hasVariable(text)).flatMap(patternsOf);
  return anyOf([fixed.length > 0 ? matchesAny(string, fixed, caseless) : never, ...bound]);
}

export function hasVariable({ tokens }: Value): boolean {
  return tokens.some(isVariable);
}

function valuesOf({ key, fallback }: PolicyVariable): string {
  const values = valuesUnder(key);
  return fallback === undefined ? values : `(size(${values}) > 0 ? ${values} : [dyn(${literal(fallback)})])`;
}
