import { mappingSchema, type MappingConfig } from '../../config/mapping.ts';
import type { Check, Context, Spelling } from '../../policy/check.ts';
import { requestOf } from '../../request/described-request.ts';
import { ConfigProblems } from '../../request/mapping/config-problems.ts';
import { canonicalPath } from '../../request/mapping/path.ts';
import { Router } from '../../request/mapping/router.ts';
import { Refusal } from '../../request/refusal.ts';

export type Resource = Pick<Check, 'resource' | 'spellings'> & Pick<Context, 'isRoute'>;

/** Reads the id of a `route` as a proxy's path is read, so that no spelling of it gets past a deny. */
export class RouteResources {
  private readonly mapping: MappingConfig;
  private readonly configured: Router;
  /** Its resource is the path, whatever the config's templates make of it. */
  private readonly plain = new Router(mappingSchema.parse({}), new ConfigProblems([]));
  private readonly request = requestOf({ method: 'GET', path: '/' });

  constructor(mapping: MappingConfig) {
    this.mapping = mapping;
    this.configured = new Router(mapping, new ConfigProblems([]));
  }

  resourceOf(id: string, namespace: string): Resource | Refusal {
    const { path: options } = this.mapping;
    const canonical = canonicalPath(id, options);
    if (canonical instanceof Refusal) return canonical;
    const routed = this.configured.route(this.request, namespace, canonical);
    if (routed instanceof Refusal && routed.reason === 'bad_path') return routed;

    const operation = this.plain.route(this.request, namespace, canonical);
    if (operation instanceof Refusal) return operation;
    const others = operation === 'public' ? [] : (operation.spellings ?? []);
    const spellings: Spelling[] = others.map(({ resource, flavor }) => ({ resource, flavor }));
    // A deny's `when` may name the path with its capitals.
    const inItsCase = options.lowercase ? canonicalPath(id, { ...options, lowercase: false }) : canonical;
    if (!(inItsCase instanceof Refusal) && inItsCase.path !== canonical.path)
      spellings.push({ resource: inItsCase.path });
    return { resource: canonical.path, spellings: spellings.length > 0 ? spellings : undefined, isRoute: true };
  }
}
