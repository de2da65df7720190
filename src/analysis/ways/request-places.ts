import { unreadable } from '../../input/unreadable.ts';
import { Budget } from '../../pacing/budget.ts';
import type { Language } from '../../patterns/language.ts';
import { anything } from '../../patterns/terms.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { attributeOf, contextKeyOf } from '../../policy/formula/domains.ts';
import { and, junction, not, or } from '../../policy/formula/formula.ts';
import { isInBody, type Operand } from '../../policy/formula/operand.ts';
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

/** What decides where the operands of a proxy's request come from. */
export interface RequestKind {
  readonly callers: Callers;
  readonly hasJsonBody: boolean;
  /** In an ordinary request, some values are the same that need not be. */
  readonly isOrdinary: boolean;
}

export function requestPlace(asked: Operand, spelling: Spelling, kind: RequestKind): Place {
  const { root, path } = asked;
  const { callers } = kind;
  switch (root) {
    case 'subject':
      return callers.subject;
    case 'groups':
      return callers.hasGroups ? at(groups) : constant([]);
    case 'resource':
    case 'action':
      return spelling[root];
    case 'now':
      return at(now);
    case 'flag':
      return flagPlace(String(path[0]), callers);
    case 'target':
      return targetOfRequest(String(path[0]));
    case 'mcp':
      return spelling.mcp?.(path) ?? constant(unreadable);
    default:
      return claimOrBodyPlace(asked, kind) ?? attributePlace(asked, spelling, kind.isOrdinary);
  }
}

function claimOrBodyPlace(asked: Operand, { callers, hasJsonBody, isOrdinary }: RequestKind): Place | undefined {
  const { root, path } = asked;
  if (isInBody(asked)) return hasJsonBody ? at(variable(root, ...path)) : constant(unreadable);
  if (root !== 'claims' && !contextKeyOf(asked)?.startsWith(claimKeyPrefix)) return undefined;
  const name = String(path[0]).slice(root === 'claims' ? 0 : claimKeyPrefix.length);
  const isSubject = isOrdinary && path.length === 1 && callers.subjectClaim?.name === name;
  return isSubject ? callers.subjectClaim.place : claimPlace(asked, callers.hasClaims === true);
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
