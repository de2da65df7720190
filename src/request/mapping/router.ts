import type { MappingConfig } from '../../config/mapping.ts';
import { methodForm } from '../../policy/attributes.ts';
import type { Spelling } from '../../policy/check.ts';
import { lowercaseReading } from '../../patterns/deny-readings.ts';
import { Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';
import type { ConfigProblems } from './config-problems.ts';
import { segmentsOf, type CanonicalPath } from './path.ts';
import { compileRoutes, type Naming, type Route } from './route.ts';
import { compileTemplate, type TemplateInput } from './template.ts';

/** What a request asks for, in the words of the policies. */
export interface Operation {
  readonly resource: string;
  readonly action: string;
  readonly spellings: readonly PathSpelling[] | undefined;
}

interface PathSpelling extends Spelling {
  readonly path: string;
}

interface Match extends TemplateInput {
  /** The route's place in the list. The defaults come after the last. */
  readonly rank: number;
  readonly naming: Naming;
  readonly public: boolean;
}

const otherRoute = new Refusal('bad_path', 'a server could take the path for one that belongs to another route');
const badMethod = new Refusal('no_action', 'the method is not an upper-case word');
const mayBeSpeltOtherwise = /:|.\/$/s;

export class Router {
  private readonly defaults: Naming;
  private readonly routes: readonly Route[];
  private readonly lowercases: boolean;

  constructor(config: MappingConfig, problems: ConfigProblems) {
    this.defaults = {
      resource: compileTemplate(config.resource, 0, problems.at('resource')),
      action: compileTemplate(config.action, 0, problems.at('action')),
    };
    this.routes = compileRoutes(config, this.defaults, problems);
    this.lowercases = config.path.lowercase;
  }

  route(request: HttpRequest, namespace: string, { path, readings }: CanonicalPath): Operation | 'public' | Refusal {
    const match = this.match(request, namespace, path);
    const others = readings.map((reading) => this.match(request, namespace, reading));
    // `/admin;x` must not get past the route for `/admin`, nor `/admin;.css` in by a public one for `/*.css`.
    if (others.some((other) => !other.public && (match.public || other.rank < match.rank))) return otherRoute;
    if (match.public) return 'public';

    if (!methodForm.test(request.method)) return badMethod;
    const action = match.naming.action(match);
    if (action instanceof Refusal) return action;
    const resource = match.naming.resource(match);
    if (resource instanceof Refusal) return resource;
    const isPlain = others.length === 0 && !mayBeSpeltOtherwise.test(path);
    const mayHaveCapitals = this.lowercases && resource !== path;
    if (isPlain && !mayHaveCapitals) return { resource, action, spellings: undefined };
    const spellings = [match, ...others]
      .flatMap(spellingsOf)
      .flatMap((spelling) => (mayHaveCapitals ? withLowercaseResource(spelling) : spelling))
      .filter((spelling) => spelling.path !== path || spelling.resource !== resource);
    return { resource, action, spellings: spellings.length > 0 ? spellings : undefined };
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
