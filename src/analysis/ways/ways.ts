import type { MappingConfig } from '../../config/mapping.ts';
import { flavors } from '../../policy/model.ts';
import { callersIn } from './callers.ts';
import { McpMessages, messageKinds } from './mcp.ts';
import { namingsIn, renames } from './naming.ts';
import { ProxyWay } from './proxy.ts';
import { restWay } from './rest.ts';
import type { Scope, Way } from './way.ts';

/** Every way into one namespace, those with the simplest examples first. */
export interface Ways {
  /** Those that lead to the policies. */
  readonly guarded: readonly Way[];
  /** Those through a `public` route. */
  readonly open: readonly Way[];
  readonly publicRoutes: readonly string[];
  readonly mappingRenames: boolean;
}

export function waysInto(namespace: string, mapping: MappingConfig, scope: Scope): Ways {
  const namings = scope.vias.includes('proxy') ? namingsIn(namespace, mapping) : [];
  const mappingRenames = namings.some(renames);
  const setting = { namespace, scope, mapping, mappingRenames };
  const callers = callersIn(namespace, mapping, scope.hasConfig);
  const byProxy = (isPublic: boolean): Way[] =>
    namings
      .filter((naming) => naming.isPublic === isPublic)
      .flatMap((naming) => {
        // On an MCP route, OPTIONS is a plain request.
        const kinds = [
          ...(naming.body === 'mcp' ? messageKinds.map((kind) => new McpMessages(kind, naming)) : []),
          undefined,
        ];
        return kinds.flatMap((messages) =>
          callers.map((each) => new ProxyWay(setting, { naming, messages, callers: each })),
        );
      });
  const byRest = scope.vias.includes('rest') ? [{}, { hasClaims: true }] : [];
  const byKeto = scope.vias.includes('keto') ? flavors.map((flavor) => ({ flavor })) : [];
  const [rest, keto] = [byRest, byKeto].map((kinds) => kinds.map((kind) => restWay(namespace, scope, kind)));
  return {
    guarded: [...(rest ?? []), ...byProxy(false), ...(keto ?? [])],
    open: byProxy(true),
    publicRoutes: namings.flatMap(({ isPublic, routes }) => (isPublic ? routes : [])),
    mappingRenames,
  };
}
