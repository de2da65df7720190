import type { MappingConfig } from '../../config/mapping.ts';
import type { PolicyEntry } from '../../engine/entry.ts';
import { flavors } from '../../policy/model.ts';
import { assumedNamings, bodyCaveat } from './assumed-routes.ts';
import { callersIn, type Callers } from './callers.ts';
import { McpMessages, messageKinds } from './mcp.ts';
import { namingsIn, renames, type Naming } from './naming.ts';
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

/** `policies` are all that the question is about. */
export function waysInto(
  namespace: string,
  mapping: MappingConfig,
  scope: Scope,
  policies: readonly PolicyEntry[],
): Ways {
  const hasProxy = scope.vias.includes('proxy');
  const namings = hasProxy ? namingsIn(namespace, mapping) : [];
  const assumed = hasProxy && !scope.hasConfig ? assumedNamings(namespace, mapping, policies) : [];
  const mappingRenames = namings.some(renames);
  const setting = { namespace, scope, mapping, mappingRenames };
  const callers = callersIn(namespace, mapping, scope.hasConfig);
  const waysOn = (naming: Naming, those: readonly Callers[]): Way[] => {
    // On an MCP route, OPTIONS is a plain request.
    const kinds = [
      ...(naming.body === 'mcp' ? messageKinds.map((kind) => new McpMessages(kind, naming)) : []),
      undefined,
    ];
    return kinds.flatMap((messages) => those.map((each) => new ProxyWay(setting, { naming, messages, callers: each })));
  };
  const byProxy = (isPublic: boolean): Way[] =>
    namings.filter((naming) => naming.isPublic === isPublic).flatMap((naming) => waysOn(naming, callers));
  const doubtful = callers.map((each) => ({ ...each, caveat: bodyCaveat }));
  const byRest = scope.vias.includes('rest') ? [{}, { hasClaims: true }] : [];
  const byKeto = scope.vias.includes('keto') ? flavors.map((flavor) => ({ flavor })) : [];
  const [rest, keto] = [byRest, byKeto].map((kinds) => kinds.map((kind) => restWay(namespace, scope, kind)));
  return {
    guarded: [
      ...(rest ?? []),
      ...byProxy(false),
      ...(keto ?? []),
      ...assumed.flatMap((naming) => waysOn(naming, doubtful)),
    ],
    open: byProxy(true),
    publicRoutes: namings.flatMap(({ isPublic, routes }) => (isPublic ? routes : [])),
    mappingRenames,
  };
}
