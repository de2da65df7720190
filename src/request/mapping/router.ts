import type { MappingConfig } from '../../config/mapping.ts';
import { methodForm } from '../../policy/attributes.ts';
import type { Spelling } from '../../policy/check.ts';
import type { McpValues } from '../../policy/mcp.ts';
import { lowercaseReading } from '../../patterns/deny-readings.ts';
import { Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';
import type { BodyKind } from './body-route.ts';
import type { ConfigProblems } from './config-problems.ts';
import { segmentsOf, type CanonicalPath } from './path.ts';
import { compileRoutes, type Naming, type Route } from './route.ts';
import { compileTemplate, type TemplateInput } from './template.ts';

/** What a request asks for, in the words of the policies. */
export interface Operation {
  readonly resource: string;
  readonly action: string;
  readonly spellings: readonly PathSpelling[] | undefined;
  /** The body has yet to be read, and may change all this. */
  readonly body?: BodyKind | undefined;
  readonly mcp?: McpValues | undefined;
}

export interface PathSpelling extends Spelling {
  readonly path: string;
  readonly mcp?: McpValues | undefined;
}

interface Match extends TemplateInput {
  /** The route's place in the list. The defaults come after the last. */
  readonly rank: number;
  readonly naming: Naming;
  readonly public: boolean;
}

const otherRoute = new Refusal('bad_path', 'a server could take the path for one that belongs to another route');
const likeBodyRoute = new Refusal('bad_path', 'a server could take the path for that of a route with a body');
const badMethod = new Refusal('no_action', 'the method is not an upper-case word');
const mayBeSpeltOtherwise = /:|.\/$/s;

export class Router {
  private readonly defaults: Naming;
  private readonly routes: readonly Route[];
  private readonly bodyRoutes: readonly Route[];
  private readonly lowercases: boolean;

  constructor(config: MappingConfig, problems: ConfigProblems) {
    this.defaults = {
      resource: compileTemplate(config.resource, 0, problems.at('resource')),
      action: compileTemplate(config.action, 0, problems.at('action')),
    };
    this.routes = compileRoutes(config, this.defaults, problems);
    this.bodyRoutes = this.routes.filter(({ body }) => body);
    this.lowercases = config.path.lowercase;
  }

  route(request: HttpRequest, namespace: string, { path, readings }: CanonicalPath): Operation | 'public' | Refusal {
    const match = this.match(request, namespace, path);
    const others = readings.map((reading) => this.match(request, namespace, reading));
    // `/admin;x` must not get past the route for `/admin`, nor `/admin;.css` in by a public one for `/*.css`.
    if (others.some((other) => !other.public && (match.public || other.rank < match.rank))) return otherRoute;
    if (this.readsBodies && [match, ...others].some((each) => this.evadesBody(match, each, namespace)))
      return likeBodyRoute;
    if (match.public) return 'public';

    if (!methodForm.test(request.method)) return badMethod;
    const action = match.naming.action(match);
    if (action instanceof Refusal) return action;
    const resource = match.naming.resource(match);
    if (resource instanceof Refusal) return resource;
    const body = this.bodyOf(match);
    const isPlain = others.length === 0 && !mayBeSpeltOtherwise.test(path);
    const mayHaveCapitals = this.lowercases && resource !== path;
    if (isPlain && !mayHaveCapitals) return { resource, action, spellings: undefined, body };
    const spellings = [match, ...others]
      .flatMap(spellingsOf)
      .flatMap((spelling) => (mayHaveCapitals ? withLowercaseResource(spelling) : spelling))
      .filter((spelling) => spelling.path !== path || spelling.resource !== resource);
    return { resource, action, spellings: spellings.length > 0 ? spellings : undefined, body };
  }

  get readsBodies(): boolean {
    return this.bodyRoutes.length > 0;
  }

  isMcp(request: HttpRequest, namespace: string, { path }: CanonicalPath): boolean {
    return this.bodyOf(this.match(request, namespace, path)) === 'mcp';
  }

  /** A browser's preflight carries no message. */
  private bodyOf({ rank, request }: Match): BodyKind | undefined {
    const body = this.readsBodies ? this.routes[rank]?.body : undefined;
    return body === 'mcp' && request.method === 'OPTIONS' ? undefined : body;
  }

  /** Whether a server could serve this reading of the path as it does a body route other than the one that matched. */
  private evadesBody(match: Match, reading: Match, namespace: string): boolean {
    const [own, taken] = [this.routes[match.rank], this.routes[reading.rank]];
    if (taken?.body && taken !== own) return true;
    return this.bodyRoutes.some(
      (route) =>
        route !== own && route.namespaces.includes(namespace) && route.lookalikes?.include(reading.path, taken?.glob),
    );
  }

  private match(request: HttpRequest, namespace: string, path: string): Match {
    let segments: string[] | undefined;
    let rank = 0;
    for (const route of this.routes) {
      const captures = route.namespaces.includes(namespace) && route.glob.match((segments ??= segmentsOf(path)));
      if (captures) return { request, path, captures, rank, naming: route, public: route.public };
      rank++;
    }
    return { request, path, captures: [], rank, naming: this.defaults, public: false };
  }
}

/** With and without the trailing `/`; and for globs, whose `*` stops at a `:`, with each `:` escaped. */
function spellingsOf(match: Match): PathSpelling[] {
  const spell = (path: string, flavor?: 'glob'): PathSpelling[] => {
    const input = { ...match, path: flavor ? path.replaceAll(':', '%3A') : path };
    const [resource, action] = [match.naming.resource(input), match.naming.action(input)];
    return typeof resource === 'string' && typeof action === 'string' ? [{ path, resource, action, flavor }] : [];
  };
  const paths = new Set([match.path, match.path.replace(/(?<=.)\/$/s, '')]);
  return [...paths].flatMap((path) => [...spell(path), ...(path.includes(':') ? spell(path, 'glob') : [])]);
}

/** A deny's pattern is lower-cased as a whole, so the capitals of a template such as `Shop:{segments}` must be too. */
function withLowercaseResource(spelling: PathSpelling): PathSpelling[] {
  const resource = lowercaseReading('exact', spelling.resource);
  return resource === spelling.resource ? [spelling] : [spelling, { ...spelling, resource }];
}
