import { unreadable } from '../../input/unreadable.ts';
import { Budget } from '../../pacing/budget.ts';
import type { Language } from '../../patterns/language.ts';
import { anything } from '../../patterns/terms.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { attributeOf, contextKeyOf } from '../../policy/formula/domains.ts';
import { and, junction, not, or } from '../../policy/formula/formula.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { free, hasType, keyOfTest, literal, variable, type Goal, type ValueTest } from '../goal.ts';
import { ofTerms } from '../languages.ts';
import { destination, viaWaypoint, type Callers } from './callers.ts';
import { claimPlace, groups, now, targetPlace } from './common.ts';
import { host } from './naming.ts';
import { at, constant, derivedText, type Place } from './place.ts';
import type { Spelling } from './spellings.ts';
import { finalSlash, segment } from './views.ts';

export const port = variable('request', 'port');

const highestPort = 65_535;

/** Where each operand of a proxy's request comes from. In an ordinary request, some are the same that need not be. */
export function requestPlace(asked: Operand, spelling: Spelling, callers: Callers, isOrdinary: boolean): Place {
  const { root, path } = asked;
  const hasClaims = callers.hasClaims === true;
  const isClaim = root === 'claims' || contextKeyOf(asked)?.startsWith(claimKeyPrefix);
  if (isClaim) {
    const { name, place } = (isOrdinary && path.length === 1 && callers.subjectClaim) || {};
    return place && path[0] === (root === 'claims' ? name : `${claimKeyPrefix}${name ?? ''}`)
      ? place
      : claimPlace(asked, hasClaims);
  }
  if (root === 'flag') return flagPlace(String(path[0]), callers);
  if (root === 'target') return targetOfRequest(String(path[0]));
  if (root === 'resource' || root === 'action') return spelling[root];
  if (root === 'subject') return callers.subject;
  if (root === 'groups') return callers.hasGroups ? at(groups) : constant([]);
  return root === 'now' ? at(now) : attributePlace(asked, spelling, isOrdinary);
}

function flagPlace(name: string, { isAnonymous = false, hasClaims = false }: Callers): Place {
  return name === 'viaWaypoint' ? at(viaWaypoint) : constant({ isAnonymous, hasClaims }[name] ?? true);
}

function attributePlace(asked: Operand, spelling: Spelling, isOrdinary: boolean): Place {
  // As a whole, the request and the context hold the path.
  if (asked.path.length === 0) return { ...constant({}), name: `${asked.root} with ${spelling.path().name}` };
  const attribute = attributeOf(asked)?.name;
  const key = contextKeyOf(asked);
  const [, ...rest] = asked.path;
  if (attribute === undefined) return constant(rest.length === 0 ? undefined : unreadable);
  if (key?.includes('.')) {
    const name = key.slice(key.indexOf('.') + 1);
    return fieldPlace(attribute, [attribute === 'headers' ? name.toLowerCase() : name, ...rest], spelling, isOrdinary);
  }
  return attribute === 'port' && key !== undefined && rest.length === 0
    ? portAsText
    : fieldPlace(attribute, rest, spelling, isOrdinary);
}

function fieldPlace(field: string, rest: Operand['path'], spelling: Spelling, isOrdinary: boolean): Place {
  const [first, ...deeper] = rest;
  if (field === 'query') return at(variable('request', field, ...rest));
  if (field === 'segments' && deeper.length === 0 && typeof first !== 'string')
    return first === undefined ? segmentsPlace(spelling) : spelling.path(segment(first));
  const isMap = field === 'headers' || field === 'extensions';
  if (rest.length > Number(isMap)) return constant(unreadable);
  if (isMap && first === undefined) return constant({});
  if (field === 'path') return spelling.path();
  const twin = isOrdinary ? twins.get(isMap ? `${field} ${String(first)}` : field) : undefined;
  return at(twin ? variable('request', twin) : variable('request', field, ...rest));
}

/** These are equal unless a client writes a query, an escape or a port. */
const twins = new Map([
  ['headers :path', 'path'],
  ['headers :method', 'method'],
  ['headers :scheme', 'scheme'],
  ['headers x-forwarded-proto', 'scheme'],
  ['headers :authority', 'host'],
  ['authority', 'host'],
]);

function segmentsPlace(spelling: Spelling): Place {
  const path = spelling.path([finalSlash]);
  const hasSegment = (text: string): Goal =>
    !text.includes('/') && path.test({ kind: 'text', language: ofTerms(anything, `/${text}/`, anything) });
  return {
    name: `segments of ${path.name}`,
    test(test) {
      if (test.kind !== 'item') return constant([]).test(test);
      const { literals } = test.language;
      return literals ? junction('or', literals.map(hasSegment)) : free(path.name + keyOfTest(test));
    },
    read: () => undefined,
  };
}

function isPortIn(low: number, high: number): Goal {
  const below = (bound: number): Goal => literal(port, { kind: 'below', bound, orEqual: false });
  return and(not(below(low)), below(high + 1));
}

const portsByLanguage = new WeakMap<Language, Goal>();

/** There are few enough ports to try each. Envoy's field could hold a larger number. */
function hasPortText(test: ValueTest): Goal {
  if (test.kind !== 'text') return false;
  const { language } = test;
  if (language.literals) {
    const ports = language.literals.filter((text) => /^(0|[1-9]\d{0,9})$/.test(text)).map(Number);
    return junction(
      'or',
      ports.map((number) => isPortIn(number, number)),
    );
  }
  const goal =
    portsByLanguage.get(language) ??
    or(...stretchesOf(language), and(isPortIn(highestPort + 1, 2 ** 32), free(`port ${keyOfTest(test)}`)));
  portsByLanguage.set(language, goal);
  return goal;
}

function stretchesOf(language: Language): Goal[] {
  const budget = new Budget(Infinity);
  const stretches: [number, number][] = [];
  for (let number = 0; number <= highestPort; number++) {
    if (!language.matches(String(number), budget)) continue;
    const last = stretches.at(-1);
    if (last?.[1] === number - 1) last[1] = number;
    else stretches.push([number, number]);
  }
  return stretches.map(([low, high]) => isPortIn(low, high));
}

const portAsText = derivedText('port as text', hasType(port, 'integer'), false, hasPortText);

function targetOfRequest(list: string): Place {
  if (list === 'ports') return derivedText(list, isPortIn(1, highestPort), false, hasPortText);
  return targetPlace(list, list === 'hosts' ? host : destination, false);
}
