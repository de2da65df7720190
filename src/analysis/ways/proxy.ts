import type { MappingConfig } from '../../config/mapping.ts';
import { domainOf } from '../../policy/formula/domains.ts';
import { and, junction, not, or } from '../../policy/formula/formula.ts';
import { isInBody } from '../../policy/formula/operand.ts';
import type { Flavor } from '../../policy/model.ts';
import { unlessEmpty, type Example } from '../example.ts';
import { hasType, isIn, literal, variable, type Goal, type Model, type Variable } from '../goal.ts';
import { matching, ofTerms } from '../languages.ts';
import type { Taste } from '../values.ts';
import { bodyAxiom, bodyIn, jsonBody } from './bodies.ts';
import { destination, hasPrincipal, viaWaypoint, waypointHeader, type Callers } from './callers.ts';
import { action, axiomsFor, claimsIn, groups, isKeyOfParent, resource, tasteFor, timeIn } from './common.ts';
import { mcpUri, type McpMessages } from './mcp.ts';
import { at } from './place.ts';
import { isResultOf, method, renames, requestFor, type Naming } from './naming.ts';
import { requestIn } from './request-example.ts';
import { port, requestPlace } from './request-places.ts';
import { spellingAsSent, spellingsFor, type Spelling } from './spellings.ts';
import type { Reading, Scope, Way } from './way.ts';

export interface ProxySetting {
  readonly namespace: string;
  readonly scope: Scope;
  readonly mapping: MappingConfig;
  /** Whether any route of the namespace has templates of its own. */
  readonly mappingRenames: boolean;
}

/** The requests of some callers, on the routes of one naming. On an MCP route they are messages of one kind. */
export interface Requests {
  readonly naming: Naming;
  readonly callers: Callers;
  readonly messages: McpMessages | undefined;
}

const hasNoPrincipals = and(not(hasPrincipal), isIn(destination, ofTerms()));
const examples = new Map<unknown, unknown[]>([
  ['method', ['GET', 'POST']],
  ['path', ['/']],
  ['host', ['a.example']],
  ['scheme', ['http', 'https']],
  ['principal', ['', 'spiffe://cluster.local/ns/a/sa/a']],
  ['destination', ['']],
  ['address', ['192.0.2.1']],
  ['destinationAddress', ['192.0.2.2']],
  ['port', [80]],
  [mcpUri.name, ['file:///a']],
]);
const anyWorkload = matching('^spiffe://[a-z.]+/ns/[a-z]+/sa/[a-z]+$');

export class ProxyWay implements Way {
  readonly namespace: string;
  readonly given: Goal;
  readonly asSent: Reading;
  readonly ordinary: Way | undefined;
  readonly caveat: string | undefined;
  private readonly setting: ProxySetting;
  private readonly naming: Naming;
  private readonly callers: Callers;
  private readonly messages: McpMessages | undefined;
  private readonly isOrdinary: boolean;
  private readonly readings = new Map<Flavor, Reading[]>();

  constructor(setting: ProxySetting, requests: Requests, isOrdinary = false) {
    const { naming, callers, messages } = requests;
    this.messages = messages;
    this.setting = setting;
    this.namespace = setting.namespace;
    this.naming = naming;
    this.callers = callers;
    this.isOrdinary = isOrdinary;
    this.caveat = callers.caveat;
    this.asSent = this.readingOf(messages?.asSent(spellingAsSent(naming)) ?? spellingAsSent(naming));
    this.ordinary = isOrdinary ? undefined : new ProxyWay(setting, requests, true);
    const isNamed = and(
      naming.resource === '{path}' || isResultOf(naming.resource, at(resource), isOrdinary),
      this.hasAction(),
      messages?.given(isOrdinary) ?? (naming.body !== 'mcp' || isIn(method, ofTerms('OPTIONS'))),
    );
    this.given = and(junction('or', naming.takes), isNamed, callers.given, !isOrdinary || (callers.usually ?? true));
  }

  readingsFor(flavor: Flavor): readonly Reading[] {
    const { mapping, mappingRenames } = this.setting;
    const spellings = (): Spelling[] => {
      const plain = spellingsFor(flavor, this.naming, mapping.path, mappingRenames);
      return this.messages?.spellings(plain, flavor, mapping.path) ?? plain;
    };
    const known = this.readings.get(flavor) ?? spellings().map((spelling) => this.readingOf(spelling));
    this.readings.set(flavor, known);
    return known;
  }

  axiomsFor(value: Variable): Goal {
    if (value.name === viaWaypoint.name) return and(axiomsFor(value, this.setting.scope), this.waypointAxiom());
    if (isInBody(value)) return bodyAxiom(value);
    if (value.root !== 'request') return axiomsFor(value, this.setting.scope);
    const domain = domainOf(value, this.setting.mapping.path, 'exact');
    // To assume nothing can leave a question undecided, but cannot prove what is false.
    if (!domain) return true;
    const { types, always, never } = domain;
    const isInDomain = and(
      ...always.map((language) => isIn(value, language)),
      ...never.map((language) => not(isIn(value, language))),
    );
    return and(hasType(value, ...types), or(not(hasType(value, 'string')), isInDomain), this.furtherAxiom(value));
  }

  tasteFor(value: Variable): Taste {
    const { values, languages } = tasteFor(value, this.setting.scope, this.namespace);
    const name = value.root === 'request' && value.path.length === 1 ? value.path[0] : value.name;
    return {
      values: examples.get(name) ?? values,
      languages: name === 'principal' ? [anyWorkload, ...languages] : languages,
    };
  }

  inverse(model: Model): Goal {
    const { naming } = this;
    if (this.messages) return this.messages.inverse(model);
    if (!renames(naming)) return true;
    const textOf = ({ name }: Variable): string => model.get(name)?.value as string;
    const ofAction = typeof naming.action === 'string' ? naming.action : naming.action[textOf(method)];
    const results = [[naming.resource, resource] as const, [ofAction ?? '', action] as const].filter(([, value]) =>
      model.has(value.name),
    );
    const stay = results.map(([, value]) => isIn(value, ofTerms(textOf(value))));
    return and(
      ...stay,
      requestFor(
        naming.routes,
        results.map(([template, value]) => [template, textOf(value)]),
      ),
    );
  }

  exampleOf(model: Model): Example {
    const { namespace, callers } = this;
    const { scope, mapping } = this.setting;
    const valueOf = (value: Variable): unknown => model.get(value.name)?.value ?? this.tasteFor(value).values[0];
    const { claims, headers, keyHolder } = callers.credentials?.(String(callers.subject.read(valueOf)?.value)) ?? {};
    const ofWaypoint =
      valueOf(viaWaypoint) === true ? waypointHeader(namespace, 'spiffe://cluster.local/ns/a/sa/a') : {};
    return {
      namespace,
      request: {
        ...requestIn(model, mapping.path, { ...ofWaypoint, ...headers }),
        keyHolder,
        body: this.bodyIn(model),
      },
      groups: unlessEmpty(valueOf(groups) as string[]),
      claims: callers.hasClaims ? { ...claims, ...claimsIn(model) } : undefined,
      at: timeIn(model, scope),
    };
  }

  private bodyIn(model: Model): unknown {
    const body = this.naming.body === 'json' && model.has(jsonBody.name) ? bodyIn(model, jsonBody) : undefined;
    // A written request's string is sent as it is.
    return typeof body === 'string' ? JSON.stringify(body) : (body ?? this.messages?.bodyIn(model));
  }

  private readingOf(spelling: Spelling): Reading {
    const kind = { callers: this.callers, hasJsonBody: this.naming.body === 'json', isOrdinary: this.isOrdinary };
    return {
      exists: spelling.exists,
      placeOf: (operand) => requestPlace(operand, spelling, kind),
    };
  }

  private hasAction(): Goal {
    const templates = this.naming.action;
    if (typeof templates === 'string')
      return templates === '{method}' || isResultOf(templates, at(action), this.isOrdinary);
    const byMethod = Object.entries(templates).map(([name, template]) =>
      and(isIn(method, ofTerms(name)), isResultOf(template, at(action), this.isOrdinary)),
    );
    return junction('or', byMethod);
  }

  /** A waypoint reports no principals. Under a mapping for waypoints, an ordinary request without any is from one. */
  private waypointAxiom(): Goal {
    const { identity, namespaces = [] } = this.setting.mapping;
    const isViaWaypoint = hasType(viaWaypoint, 'true');
    const isImplied = this.isOrdinary && [...identity, ...namespaces].some(({ waypoint }) => waypoint);
    return and(or(not(isViaWaypoint), hasNoPrincipals), or(!isImplied, isViaWaypoint, not(hasNoPrincipals)));
  }

  private furtherAxiom(value: Variable): Goal {
    const [field, name, index] = value.path;
    const below = (bound: number): Goal => literal(port, { kind: 'below', bound, orEqual: false });
    if (field === 'port') return and(not(below(0)), !this.isOrdinary || or(below(65_536), hasType(port, 'unreadable')));
    if (field === 'address' || field === 'destinationAddress') {
      return !this.isOrdinary || or(literal(value, { kind: 'address' }), hasType(value, 'unreadable'));
    }
    if (field === 'headers') return !this.isOrdinary || not(hasType(value, 'unreadable'));
    if (field !== 'query' || name === undefined) return true;
    if (typeof index !== 'number') return isKeyOfParent(value);
    // A name that is in the query has a first value.
    const isList = hasType(variable('request', field, name), 'strings');
    const types = index === 0 ? (['string'] as const) : (['string', 'missing'] as const);
    return or(and(isList, hasType(value, ...types)), and(not(isList), hasType(value, 'unreadable')));
  }
}
