import type { RouteConfig } from '../../config/mapping.ts';
import { quote, type Problem } from '../../input/problem.ts';
import { encodeName, mcpActions } from '../../policy/mcp.ts';
import type { Reading } from '../reading.ts';
import { toolName } from '../url-paths.ts';

type BodyKind = NonNullable<RouteConfig['body']>;

/** The text before a pattern's first wildcard or escape, in any flavor. Without one, all of it and a final `/`. */
function startOfAll(pattern: string): string {
  return /^[^*?[{<\\%]*/.exec(pattern.replace(/\/?$/, '/'))?.[0].toLowerCase() ?? '';
}

/** False only where it is plain that no such route gives one of these resources. */
export function mayServe({ naming, namespace }: Reading, kind: BodyKind, resources: readonly string[]): boolean {
  return naming.routes.some(({ body, namespaces, path, resource = naming.resource }) => {
    if (body !== kind || (namespace !== undefined && namespaces?.includes(namespace) === false)) return false;
    const start = startOfAll(resource.replace('{path}', () => path));
    return resources.map(startOfAll).some((own) => own.startsWith(start) || start.startsWith(own));
  });
}

/** Without such a route an allow grants nothing, and a deny either misses or holds for every request. */
export function unservedBodies(policy: Reading): Problem[] {
  const { actions, resources, flavor } = policy.spec;
  const warnings: Problem[] = [];
  const need = (kind: BodyKind, path: Problem['path'], what: string, otherHelp = ''): void => {
    if (mayServe(policy, kind, resources)) return;
    warnings.push({
      path,
      message: `${what}, but no route with body: ${kind} serves these resources in this namespace`,
      help: `add such a route to mapping.routes${otherHelp}`,
    });
  };
  const named = actions.findIndex((action) => mcpActions.some((name) => action.includes(name)));
  const connect = flavor === 'path' ? actions.indexOf('connect') : -1;
  if (named >= 0) need('mcp', ['actions', named], `${quote(actions[named] ?? '')} is an action of MCP`);
  else if (connect >= 0 && !policy.templates.actions.includes('connect'))
    need('mcp', ['actions', connect], '"connect" is an action of MCP', ', or write "CONNECT" for the HTTP method');
  if (policy.when?.readsMcp) need('mcp', ['when'], 'reads mcp');
  if (policy.when?.readsBody) need('json', ['when'], 'reads request.body');
  return warnings;
}

/** Only a deny sees a name as it was sent. */
export function unencodedNames(policy: Reading): Problem[] {
  const { effect, flavor, resources } = policy.spec;
  if (effect === 'deny' || flavor !== 'path') return [];
  return resources.flatMap((resource, index) => {
    const encoded = resource.replace(toolName, (name) => name.replace(/[^\w.%*{},\\\p{Cs}-]+/gu, encodeName));
    if (encoded === resource || !mayServe(policy, 'mcp', [resource])) return [];
    const message = `${quote(resource)} misses a name, since an allow sees it percent-encoded`;
    return [{ path: ['resources', index], message, help: `write ${quote(encoded)}` }];
  });
}
