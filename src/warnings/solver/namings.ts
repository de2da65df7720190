import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import type { PathOptions, RouteConfig } from '../../config/mapping.ts';
import { Budget } from '../../pacing/budget.ts';
import type { Matcher } from '../../patterns/list.ts';
import { parsePath } from '../../patterns/path.ts';
import { parseSearch } from '../../patterns/regex.ts';
import { and, junction, not, or, type Formula } from '../../policy/formula/formula.ts';
import type { Naming } from '../mapping/description.ts';
import { isIn, isPlain, leavesOf, plainValues } from './leaves.ts';
import type { Leaf } from './search.ts';

type Field = keyof typeof plainValues;

const known = new LRUCache<string, Formula<Leaf>>({ max: 32 });

/** How the mapping names a proxy's request. A public route asks no policy. `namespace` is `undefined` for any. */
export function namingFormula(naming: Naming, namespace: string | undefined): Formula<Leaf> {
  const applies = naming.routes.map(({ namespaces }) => !namespaces || (namespace && namespaces.includes(namespace)));
  const key = JSON.stringify([naming, applies]);
  const is = (field: Field, language: Matcher): Formula<Leaf> =>
    leavesOf({ kind: 'text', operand: plainValues[field], language }, naming.path, new Budget(Infinity));
  const gives = (field: Field, template = naming[field]): Formula<Leaf> =>
    template === `{${plainValues[field].path.join()}}`
      ? isPlain[field]
      : and(not(isPlain[field]), isIn({ value: JSON.stringify([field, null]) }, resultsOf(template, naming.path)));
  const namedBy = ({ resource, action, actions }: Partial<RouteConfig>): Formula<Leaf> => {
    const byMethod = Object.entries(actions ?? {}).map(([one, text]) => and(is('action', one), gives('action', text)));
    return and(gives('resource', resource), actions ? junction('or', byMethod) : gives('action', action));
  };
  const isNamed = (field: Field, expression: string): Formula<Leaf> =>
    and(not(isPlain[field]), isIn({ value: JSON.stringify([field, null]) }, parseSearch(expression)));
  // Beside these, denies see the plain request.
  const byMessage = ({ resource }: RouteConfig): Formula<Leaf> =>
    and(
      isNamed('action', '^connect$|/'),
      or(gives('resource', resource), isNamed('resource', '/(tools|prompts)/|/resources$')),
    );
  const formula =
    known.get(key) ??
    naming.routes.reduceRight((later, route, at) => {
      if (applies[at] === false) return later;
      const isTaken = is('resource', parsePath(route.path));
      const named = or(namedBy(route), route.body === 'mcp' && byMessage(route));
      return or(and(isTaken, !route.public && named), and(!applies[at] || not(isTaken), later));
    }, namedBy({}));
  known.set(key, formula);
  return formula;
}

/** Holds all that the template is likely to give. */
function resultsOf(template: string, { allow, lowercase }: PathOptions): Matcher {
  const refused = `?#${lowercase ? 'A-Z' : ''}${allow.includes('semicolon') ? '' : ';'}`;
  const textWithout = (signs: string): string => `(?:[^${refused}${signs}]|%2F|%3A)*`;
  const placeholders: Partial<Record<string, string>> = {
    '{path}': `/${textWithout('')}`,
    '{segments}': textWithout('/'),
    '{method}': '[A-Z][A-Z0-9_-]*',
    '{host}': '(?:[^A-Z/:]|%3A)+',
    '{destination}': '[^/:]+',
  };
  // Denies are also tried on the whole result in lower case.
  const literal = (text: string): string => `(?${lowercase ? 'i' : ''}:${RE2JS.quote(text)})`;
  const parts = template
    .split(/(\{\w+\})/)
    .map((part, at) => (at % 2 === 0 ? literal(part) : (placeholders[part] ?? textWithout(''))));
  return parseSearch(`^${parts.join('')}$`);
}
