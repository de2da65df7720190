import type { MappingConfig, PathOptions, RouteConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { PatternError } from '../../patterns/terms.ts';
import { methodForm } from '../../policy/attributes.ts';
import { Refusal } from '../refusal.ts';
import { Lookalikes, type BodyKind } from './body-route.ts';
import type { ConfigProblems } from './config-problems.ts';
import { NamespaceFilter } from './namespace.ts';
import { notAllowedIn } from './path.ts';
import { RouteGlob } from './route-glob.ts';
import { compileTemplate, type Template } from './template.ts';

/** How requests are named as a resource and an action. */
export interface Naming {
  readonly resource: Template;
  readonly action: Template;
}

export interface Route extends Naming {
  readonly glob: RouteGlob;
  readonly namespaces: NamespaceFilter;
  readonly public: boolean;
  readonly body: BodyKind | undefined;
  /** Of a route with `body`. */
  readonly lookalikes: Lookalikes | undefined;
}

/** Paths that are valid globs, but would match no request, or not those that were meant. */
const misleadingPaths: readonly [RegExp, string, string][] = [
  [/%(?!2F)[\dA-Fa-f]{2}/, 'holds an escape', 'write the character itself, and "%2F" for an encoded "/"'],
  [/(?<!\\)\?/, 'holds a "?"', 'routes do not see the query; write "\\?" for the character'],
  [/\/:\w/, 'holds a ":name" placeholder', 'write "*" for any segment, or "\\:" for the character'],
  [/\/\.\.?(\/|$)/, 'holds a "." or ".." segment', 'such paths are refused, so remove it'],
];

export function compileRoutes({ routes, path }: MappingConfig, defaults: Naming, problems: ConfigProblems): Route[] {
  const compiled: Route[] = [];
  routes.forEach((config, index) => {
    const here = problems.at('routes', index);
    const glob = compileGlob(config.path, path, here.at('path'));
    if (!glob) return;
    const namespaces = new NamespaceFilter(config.namespaces, here);
    const covering = compiled.filter((earlier) => earlier.namespaces.covers(namespaces) && earlier.glob.covers(glob));
    const { body } = config;
    if (!config.public && covering.some((earlier) => earlier.public)) {
      here.add(`an earlier public route lets all of ${quote(config.path)} through`, 'move this route above it');
    } else if (body && covering.some((earlier) => earlier.body !== body)) {
      here.add(
        `an earlier route takes all of ${quote(config.path)}, so this body is never read`,
        'move this route above it',
      );
    }
    const naming = compileNaming(config, glob.wildcards, defaults, here);
    const lookalikes = body && new Lookalikes(config.path, body);
    compiled.push({ glob, namespaces, public: config.public, body, lookalikes, ...naming });
  });
  return compiled;
}

export function compileGlob(pattern: string, options: PathOptions, problems: ConfigProblems): RouteGlob | undefined {
  const add = (message: string, help?: string): void => problems.add(`${quote(pattern)} ${message}`, help);
  for (const [form, message, help] of misleadingPaths) if (form.test(pattern)) add(message, help);
  const refused = notAllowedIn(pattern, options);
  if (refused) add(`holds "${refused.text}", which is refused`, `add ${refused.option} to mapping.path.allow`);
  const letters = pattern.replaceAll('%2F', '');
  if (options.lowercase && letters !== letters.toLowerCase()) {
    add('holds upper-case letters, and mapping.path.lowercase is on', 'write it in lower case');
  }
  try {
    return new RouteGlob(pattern);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    add(error.message, error.help);
    return undefined;
  }
}

function compileNaming(config: RouteConfig, wildcards: number, defaults: Naming, problems: ConfigProblems): Naming {
  for (const key of ['resource', 'action', 'actions', 'body'] as const) {
    if (config.public && config[key]) problems.at(key).add('a public route asks no policy', `remove ${key} or public`);
  }
  if (config.action && config.actions) problems.add('has both action and actions', 'keep one of them');
  const own = (key: 'resource' | 'action'): Template =>
    config[key] === undefined ? defaults[key] : compileTemplate(config[key], wildcards, problems.at(key));
  return {
    resource: own('resource'),
    action: config.actions ? compileActions(config.actions, wildcards, problems.at('actions')) : own('action'),
  };
}

function compileActions(actions: Record<string, string>, wildcards: number, problems: ConfigProblems): Template {
  const byMethod = new Map<string, Template>();
  for (const [method, text] of Object.entries(actions)) {
    if (!methodForm.test(method)) problems.at(method).add('is not a method', 'write one in upper case, like GET');
    byMethod.set(method, compileTemplate(text, wildcards, problems.at(method)));
  }
  if (byMethod.size === 0) problems.add('must not be empty', 'write it like { GET: read }, or leave it out');
  const leftOut = new Refusal('no_action', `the route's actions are for ${[...byMethod.keys()].join(', ')} only`);
  return (input) => byMethod.get(input.request.method)?.(input) ?? leftOut;
}
