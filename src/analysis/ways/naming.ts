import type { MappingConfig, RouteConfig } from '../../config/mapping.ts';
import { escapeGlob } from '../../patterns/glob.ts';
import { languageOf } from '../../patterns/language.ts';
import { parsePath } from '../../patterns/path.ts';
import { codeOf, run, type Term } from '../../patterns/terms.ts';
import { and, junction, not } from '../../policy/formula/formula.ts';
import { isIn, variable, type Goal, type Variable } from '../goal.ts';
import { ofTerms } from '../languages.ts';
import { destination } from './callers.ts';
import { at, type Place } from './place.ts';

/** The routes that turn requests into a resource and an action by the same templates. */
export interface Naming {
  readonly resource: string;
  /** By method, where the route has `actions`. */
  readonly action: string | Readonly<Record<string, string>>;
  readonly isPublic: boolean;
  readonly body: RouteConfig['body'];
  /** The paths of those routes. The mapping's own templates take the paths that no route does. */
  readonly routes: string[];
  readonly takes: Goal[];
}

export const path = variable('request', 'path');
export const method = variable('request', 'method');
export const host = variable('request', 'host');

const placeholder = /(\{\w+\})/;

export function namingsIn(namespace: string, mapping: MappingConfig): Naming[] {
  const namings = new Map<string, Naming>();
  const earlier: Goal[] = [];
  const routes = mapping.routes.filter((route) => route.namespaces?.includes(namespace) ?? true);
  // A path below an MCP route is refused, unless a route names it.
  const belowMcp = routes.flatMap((route) =>
    route.body === 'mcp' ? isOnRoute(`${route.path.replace(/\\?\/$/, '')}/**`) : [],
  );
  const otherwise = { path: '/**', public: false } as RouteConfig;
  for (const route of [...routes, otherwise]) {
    const { resource = mapping.resource, action = mapping.action, actions, public: isPublic, body } = route;
    const own = { resource, action: actions ?? action, isPublic, body };
    const naming = namings.get(JSON.stringify(own)) ?? { ...own, routes: [], takes: [] };
    const matches = isOnRoute(route.path);
    naming.routes.push(route.path);
    naming.takes.push(and(matches, not(junction('or', route === otherwise ? [...earlier, ...belowMcp] : earlier))));
    namings.set(JSON.stringify(own), naming);
    earlier.push(matches);
  }
  return [...namings.values()];
}

export function renames({ resource, action }: Naming): boolean {
  return resource !== '{path}' || action !== '{method}';
}

export function isOnRoute(pattern: string, value: Place = at(path)): Goal {
  return value.test({ kind: 'text', language: languageOf(parsePath(pattern)) });
}

/** Whatever a template may give, whatever the request is. */
export function isResultOf(template: string, value: Place, isOrdinary: boolean): Goal {
  const without = (characters: string, min = 0): Term => {
    const codes = Array.from(characters, codeOf).flatMap((code) => [code, code]);
    return run({ ranges: [0, 0x1f, ...codes], negated: true }, min);
  };
  const terms = template.split(placeholder).flatMap((part, index): Term[] => {
    if (index % 2 === 0) return [part];
    if (part === '{path}') return ['/', without('')];
    if (part === '{segments}') return [without('/')];
    return [isOrdinary ? without(':/%', 1) : without(':')];
  });
  return value.test({ kind: 'text', language: ofTerms(...terms) });
}

/** Asks for a request that the templates turn into these texts. It guesses, so the example must be confirmed. */
export function requestFor(
  routes: readonly string[],
  results: readonly (readonly [template: string, text: string])[],
): Goal {
  const filled = new Map<string, string>();
  for (const [template, text] of results) {
    const parts = template.split(placeholder);
    const source = parts.map((part, index) => (index % 2 ? '(.*?)' : part.replace(/[^\w]/g, '\\$&'))).join('');
    const found = new RegExp(`^${source}$`, 's').exec(text)?.slice(1) ?? [];
    for (const [index, value] of found.entries()) filled.set(parts[2 * index + 1] ?? '', value);
  }
  const unescaped = (text: string): string => text.replaceAll('%3A', ':');
  const is = (value: Variable, name: string, terms = (text: string): Term[] => [text]): Goal => {
    const text = filled.get(name);
    return text === undefined || isIn(value, ofTerms(...terms(text)));
  };
  const withCaptures = routes.map((route) => {
    let number = 0;
    const pattern = route.replace(/\\.|\*\*?/g, (stars) => {
      const text = stars.startsWith('*') ? filled.get(`{${++number}}`) : undefined;
      return text === undefined ? stars : escapeGlob(unescaped(text));
    });
    return isOnRoute(pattern);
  });
  return and(
    junction('or', withCaptures),
    is(path, '{path}'),
    is(path, '{segments}', (text) => [`/${unescaped(text.replaceAll(':', '/'))}`]),
    is(method, '{method}'),
    is(host, '{host}'),
    is(destination, '{destination}', (account) => [
      'spiffe://cluster.local/ns/',
      run({ ranges: [0x2d, 0x2d, 0x30, 0x39, 0x61, 0x7a], negated: false }, 1),
      `/sa/${account}`,
    ]),
  );
}
